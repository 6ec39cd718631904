"""A predicted chromatogram with its oven trace."""

import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thermodb.physics.bands import HALF_HEIGHT
from thermodb.plots.style import BLUE, GREY, INK, ORANGE, RED, dress, new_figure
from thermodb.records.arrays import Floats

MAX_LABELS = 200
_LABEL_INCHES = 0.135
_PEAK_SHARE = 0.56
"""How much of the axes' height the tallest peak takes. Labels stand above it."""


def chromatogram(peaks: pd.DataFrame) -> Figure:
    """The figure for a result of ``predict``. It widens to fit its labels."""
    figure = new_figure(max(10, 1.5 + _LABEL_INCHES * 1.1 * min(len(peaks), MAX_LABELS)), 5.2)
    draw_chromatogram(figure.add_subplot(), peaks)
    return figure


def draw_chromatogram(axes: Axes, peaks: pd.DataFrame, title: str | None = None) -> None:
    """Draw a result of ``predict`` on ``axes``. Every peak has the same area."""
    times, sigmas = peaks["tr_min"].to_numpy(), peaks["wh_s"].to_numpy() / 60 / HALF_HEIGHT
    end = float((times + 5 * sigmas).max()) * 1.06
    x, signal = _trace(times, sigmas, end)
    signal *= _PEAK_SHARE / signal.max()
    axes.fill_between(x, signal, color=BLUE, alpha=0.15, linewidth=0)
    axes.plot(x, signal, color=BLUE, linewidth=0.9)
    merged = np.array(["co-elution" in flags.split(";") for flags in peaks["flags"]], dtype=bool)
    label = "time (min)" + ("; red names co-elute" if merged.any() and len(peaks) <= MAX_LABELS else "")
    dress(axes, label, "signal (equal areas)", _caption(peaks.attrs["method"]) if title is None else title)
    axes.set(xlim=(0, end), ylim=(-0.01, 1), yticks=[])
    if len(peaks) <= MAX_LABELS:
        inches = axes.figure.bbox.width / axes.figure.dpi * axes.get_position().width * 1.1
        places = spread(times, end * _LABEL_INCHES / inches, end)
        for name, time, top, place, red in zip(
            peaks["compound"], times, np.interp(times, x, signal), places, merged, strict=True
        ):
            base = _PEAK_SHARE + 0.06
            axes.plot([time, time, place], [top + 0.012, _PEAK_SHARE + 0.015, base], color=GREY, linewidth=0.4)
            text = name if len(name) <= 28 else name[:27] + "…"
            style = {"rotation": 90, "ha": "center", "va": "bottom", "fontsize": 7.5, "clip_on": True}
            axes.text(place, base + 0.008, text, None, color=RED if red else INK, **style)
    _draw_oven(axes, np.array(peaks.attrs["oven"]), end)


def spread(wanted: Floats, gap: float, end: float) -> Floats:
    """Places between 0 and ``end``, at least ``gap`` apart, as near as can be to the sorted ``wanted``."""
    gap = min(gap, end / (len(wanted) + 1))
    steps = gap * np.arange(len(wanted))
    pools: list[tuple[float, int]] = []  # Isotonic regression, by pooling neighbours that are out of order.
    for value in wanted - steps:
        total, count = float(value), 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            total, count = total + pools[-1][0], count + pools.pop()[1]
        pools.append((total, count))
    starts = np.repeat([total / count for total, count in pools], [count for _, count in pools])
    return np.asarray(np.clip(starts, gap / 2, end - gap / 2 - steps[-1]) + steps)


def _trace(times: Floats, sigmas: Floats, end: float) -> tuple[Floats, Floats]:
    stride = -(-len(times) // 500)
    around = times[::stride, None] + sigmas[::stride, None] * np.linspace(-5, 5, 41)
    x = np.union1d(np.linspace(0, end, 1000), around[around > 0])
    signal = np.zeros_like(x)
    for time, sigma in zip(times, sigmas, strict=True):
        near = slice(*np.searchsorted(x, [time - 6 * sigma, time + 6 * sigma]))
        signal[near] += np.exp(-0.5 * ((x[near] - time) / sigma) ** 2) / sigma
    return x, signal


def _draw_oven(axes: Axes, corners: Floats, end: float) -> None:
    minutes = np.array([*corners[corners[:, 0] < end, 0], end])
    celsius = np.interp(minutes, corners[:, 0], corners[:, 1])
    oven = axes.twinx()
    oven.plot(minutes, celsius, color=ORANGE, linewidth=1, linestyle="--")
    low, high = min(0.0, celsius.min()), max(celsius.max(), 20.0)
    oven.set_ylim(low, low + (high - low) / _PEAK_SHARE)
    ticks = np.arange(np.ceil(low / 50) * 50, high + 1, 50)
    oven.set_yticks(ticks if np.ptp(celsius) else celsius[:1])
    oven.set_ylabel("oven (°C)", color=ORANGE, y=_PEAK_SHARE / 2)
    oven.tick_params(colors=ORANGE, labelsize=9)
    oven.spines[["top", "left", "bottom"]].set_visible(False)
    oven.spines["right"].set(color=ORANGE, bounds=(low, high))


def _caption(method: Mapping[str, str]) -> str:
    carrier = f"{method['column']};  {method['gas']}, {method['inlet']}, outlet {method['outlet']}"
    return "\n".join(textwrap.shorten(line, 130, placeholder=" …") for line in (carrier, method["oven"]))
