"""The look that all plots share. Matplotlib loads only for the first of them."""

import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from cycler import cycler

from firebayes.report.blocks import Plot
from firebayes.report.wording import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers and in grey
CORRECTED, UNCORRECTED, THRESHOLD, NEUTRAL = "#0072B2", "#E69F00", "#B22222", "#666666"
COLOURS = [CORRECTED, UNCORRECTED, "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000"]
WIDTH = 8.0  # inches
MAX_BARS = 12  # inputs that a plot or a table ranks
PANELS_PER_FIGURE = 6  # so that a figure fits on a printed page

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # else each drawing looks for labels that it has to clear
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "font.size": 8.5,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "savefig.format": "svg",
    "svg.hashsalt": "firebayes",  # the same result gives the same file
    "text.parse_math": False,  # a $ in a user's name is a $
}


def panels(count: int = 1, columns: int = 2, height: float = 2.6) -> tuple["Figure", list[Any]]:
    """A page-wide figure with `count` axes, each `height` inches high."""
    from matplotlib.figure import Figure

    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, height * rows + 0.3), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def shared_legend(figure: "Figure") -> None:
    """One legend above all panels, where it cannot hide a curve."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        columns = min(len(entries), 4)
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


def in_figures[Item](
    items: Sequence[Item], caption: str, draw: Callable[[Any, Item], None]
) -> Iterator[Plot]:
    """One panel for each item, drawn by ``draw(axes, item)`` later, and perhaps in a fork."""

    def drawn(shown: Sequence[Item]) -> "Figure":
        figure, all_axes = panels(len(shown), height=2.5 if len(shown) > 1 else 3)
        for axes, item in zip(all_axes, shown, strict=True):
            draw(axes, item)
        shared_legend(figure)
        return figure

    for start in range(0, len(items), PANELS_PER_FIGURE):
        yield Plot(partial(drawn, items[start : start + PANELS_PER_FIGURE]), caption)


def mark_criteria(axes: Any, levels: Iterable[float], axis: str) -> None:
    """Lines at thresholds on the "x" or "y" axis, but for those so far off as to crush the plot."""
    low, high = getattr(axes, f"get_{axis}lim")()
    line = axes.axvline if axis == "x" else axes.axhline
    for level in levels:
        if 2 * low - high <= level <= 2 * high - low:
            line(level, color=THRESHOLD, linestyle="--", linewidth=1, label="Criterion")


def tick_label(name: str) -> str:
    """An input's name, on two lines if it would otherwise squeeze the bars."""
    return name if len(name) <= 20 else textwrap.fill(name.replace("_", " "), 22, max_lines=2)


def tidy_ticks(figure: "Figure") -> None:
    """Keep long labels apart, and label log axes without mathematical text, which is off."""
    from matplotlib.ticker import AutoLocator, LogFormatter, LogLocator, NullLocator

    for axes in figure.axes:
        left, right = axes.get_xlim()
        is_long = max(abs(left), abs(right)) >= 5000 or abs(right - left) < 0.2
        if is_long and isinstance(locator := axes.xaxis.get_major_locator(), AutoLocator):
            locator.set_params(nbins=5)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log" and isinstance(axis.get_major_formatter(), LogFormatter):
                low, high = sorted(axis.get_view_interval())
                if high < 30 * low:
                    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else "all"))
                axis.set_major_formatter(lambda value, _: number(value, 1))
                axis.set_minor_locator(NullLocator())


def draw_shares(axes: Any, edges: Any, samples: Iterable[tuple[Any, str, str]]) -> None:
    """Overlaid histograms in percent, of samples that each have a label and a colour."""
    for values, label, colour in samples:
        shares = 100 * np.histogram(values[np.isfinite(values)], edges)[0] / len(values)
        axes.stairs(shares, edges, fill=True, color=colour, alpha=0.45, label=label)
