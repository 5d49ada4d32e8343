"""The scatter plot of a calibration."""

from itertools import cycle
from typing import Any

import numpy as np

from firebayes.formats.pairs import Pairs
from firebayes.model_error.calibration.posterior import Calibration

MAX_NAMED_SERIES = 18
MAX_POINTS = 3000


def draw_pairs(axes: Any, calibration: Calibration) -> None:
    """Measured against predicted, with the 90% band of the true value in a new series."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    pairs = calibration.pairs
    if pairs is None:
        raise ValueError("the calibration has no pairs")
    both = np.concatenate([pairs.measured, pairs.predicted])
    if calibration.scale == "log":
        line = np.geomspace(both.min() / 1.2, both.max() * 1.2)
        axes.set(xscale="log", yscale="log")
        steps = (1.0,) if line[-1] > 1000 * line[0] else (1.0, 2.0, 5.0)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=steps))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
    else:
        line = np.linspace(min(both.min(), 0), both.max() * 1.05)
    band = calibration.for_mean(pairs.predicted.mean()).true_interval(line)
    axes.fill_between(line, *band, color="0.88", linewidth=0, label="90% of true values")
    axes.plot(line, line, color="0.3", linewidth=0.8, label="Perfect agreement")
    _draw_points(axes, pairs.take(np.arange(0, len(pairs), 1 + len(pairs) // MAX_POINTS)))

    name = (calibration.quantity or "change from ambient").replace("_", " ")
    name += f" ({calibration.unit})" if calibration.unit else ""
    axes.set_xlabel(f"Predicted {name}", parse_math=False)
    axes.set_ylabel(f"Measured {name}", parse_math=False)
    axes.set(xlim=line[[0, -1]], ylim=line[[0, -1]])
    # Labels are passed by hand, since matplotlib skips those that start with an underscore.
    drawn = [*axes.collections, *axes.lines]
    labels = [str(artist.get_label())[:30] for artist in drawn]
    legend = axes.legend(
        drawn, labels, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="x-small", frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _draw_points(axes: Any, pairs: Pairs) -> None:
    groups = {"Compared points": pairs}
    if 0 < len(pairs.series_names) <= MAX_NAMED_SERIES:
        groups = {name: pairs.take(pairs.columns["series"] == name) for name in pairs.series_names}
    for (name, group), marker in zip(groups.items(), cycle("os^Dv<>")):
        axes.plot(group.predicted, group.measured, marker, markersize=3.5, alpha=0.75, label=name)
