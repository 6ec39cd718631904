"""The method vocabulary: what people type, parsed into SI values."""

from thermodb.method.column import Column, parse_column
from thermodb.method.gas import GASES, Gas, parse_gas
from thermodb.method.inlet import Inlet
from thermodb.method.method import GCXGC_KEYS, METHOD_KEYS, Method
from thermodb.method.program import Program, Step, format_oven, parse_oven

__all__ = [
    "GASES",
    "GCXGC_KEYS",
    "METHOD_KEYS",
    "Column",
    "Gas",
    "Inlet",
    "Method",
    "Program",
    "Step",
    "format_oven",
    "parse_column",
    "parse_gas",
    "parse_oven",
]
