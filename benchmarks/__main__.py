"""Run every benchmark: ``python -m benchmarks``."""

from benchmarks.harness import main, measure_all

main(measure_all)
