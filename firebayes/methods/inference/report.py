"""The parts of a study's report on the inputs that were inferred from observations."""

from itertools import combinations
from typing import Any

import numpy as np
import scipy
import xarray as xr

from firebayes.methods.inference.experiments_report import (
    error_draws,
    experiments_chapters,
    experiments_headline,
)
from firebayes.methods.inference.summary import Inference, InferenceSummary
from firebayes.model_error.calibration.readings import variable_name
from firebayes.report.blocks import Block, Chapter, Plot, Report, Table
from firebayes.report.plots import CORRECTED, NEUTRAL, draw_shares, in_figures, panels
from firebayes.report.wording import number, percent, with_interval, with_unit
from firebayes.summaries import Mean

MAX_PAIRED = 6


def opening(summary: InferenceSummary) -> list[str]:
    if (inference := summary.inference) is None:
        return []
    source, sentences = "tests" if inference.experiments else "observations", []
    for name, each in list(inference.inputs.items())[:MAX_PAIRED]:
        unit = f" {each.unit}".rstrip()
        value, before = with_interval(each.median, (each.lower, each.upper)), each.prior_interval
        sentences.append(
            f"The {source} put {name} at {value}{unit}; before them it was "
            f"{' to '.join(map(number, before))}{unit}."
            if each.identified
            else f"The {source} tell little of {name}."
        )
    for name, seen in inference.experiments.observations.items() if inference.experiments else ():
        if seen.bias and seen.scatter:
            sentences.append(
                f"For {name}, the model's prediction is {_mean(seen.bias)} times the truth on "
                f"average, with a relative scatter of {_mean(seen.scatter)}."
            )
    return sentences


def headline(summary: InferenceSummary) -> list[Block]:
    if (inference := summary.inference) is None:
        return []
    tied = {name for name, other in inference.confounded if other.endswith(".bias")}
    rows = [
        [
            with_unit(name, figures.unit),
            "{} ({} to {})".format(*map(number, (figures.median, figures.lower, figures.upper))),
            " to ".join(map(number, figures.prior_interval)),
            ("together with δ" if name in tied else "yes") if figures.identified else "no",
        ]
        for name, figures in inference.inputs.items()
    ]
    header = ["Inferred input", "Posterior median (90% interval)", "Prior interval", "Identified"]
    blocks: list[Block] = [Table(header, rows)] if rows else []
    if inference.modes:
        rows = [
            [name, *(_mean(mode.inputs[name]) for mode in inference.modes)]
            for name in inference.modes[0].inputs
        ]
        modes = [f"Mode {n} ({percent(x.share)})" for n, x in enumerate(inference.modes, 1)]
        blocks.append(Table(["Input", *modes], rows))
    return [*blocks, *experiments_headline(inference), _sampling(inference)]


def _mean(figures: Mean) -> str:
    return with_interval(figures.mean, (figures.lower, figures.upper))


def _sampling(inference: Inference) -> str:
    diagnostics, runs = inference.diagnostics, inference.runs
    quality = (
        f"R-hat {number(diagnostics.r_hat, 4)}, effective sample size {number(diagnostics.ess, 2)}"
    )
    text = (
        f"NUTS: {diagnostics.chains} chains of {diagnostics.draws:,} draws, {quality}, "
        f"{diagnostics.divergences} divergences."
    )
    if (smc := inference.smc) and runs:
        text = (
            f"Sequential Monte Carlo: {smc.particles:,} particles in {diagnostics.chains} "
            f"populations, {smc.stages} stages, {runs.total:,} runs ({runs.failed:,} failed), "
            f"{quality}."
        )
    if emulator := inference.emulator:
        errors = ", ".join(f"{percent(x)} in {name}" for name, x in emulator.errors.items())
        text += (
            f" An emulator from {emulator.runs} runs of each test stood in for the model. It "
            f"missed {emulator.checks} new runs at the posterior by {errors}, which is included."
        )
    return f"{text} The other figures use this posterior."


def _pairs(inference: Inference, data: xr.DataTree) -> list[Block]:
    """Each two of the inputs and biases. Those that are tied to others come first."""
    draws = {name: data["inferred"][name].to_numpy().ravel() for name in inference.inputs}
    ranks = {name: scipy.stats.rankdata(x) for name, x in draws.items()}
    # An input that only restates another, as its exponential does, needs no panels.
    for name, earlier in ((b, a) for a, b in combinations(ranks, 2)):
        if np.array_equal(ranks[name], ranks[earlier]):
            draws.pop(earlier, None)
    draws |= {f"{name}.bias": x for name, x in error_draws(inference, data, "bias").items()}
    tied = {name for pair in inference.confounded for name in pair}
    shown = set(sorted(draws, key=lambda name: name not in tied)[:MAX_PAIRED])
    names = [name for name in draws if name in shown]
    if (size := len(names) - 1) < 1:
        return []
    figure, axes = panels(size**2, columns=size, height=min(3.0, 7 / size))
    for index, each in enumerate(axes):
        row, column = divmod(index, size)
        if column > row:
            each.remove()
            continue
        across, up = names[column], names[row + 1]
        each.plot(draws[across][::3], draws[up][::3], ".", markersize=2, alpha=0.4, rasterized=True)
        each.locator_params(nbins=4)
        each.set(xlabel=_label(across), ylabel=_label(up))
        each.label_outer()
    return [
        Plot(
            figure,
            "The posterior, two at a time. Along a narrow band, only a combination is known.",
        )
    ]


def _label(name: str) -> str:
    return f"δ of {name.removesuffix('.bias')}" if name.endswith(".bias") else name


def chapters(summary: InferenceSummary, data: xr.DataTree) -> list[Chapter]:
    if (inference := summary.inference) is None:
        return []

    def draw_posterior(axes: Any, name: str) -> None:
        prior, posterior = (data[group][name].to_numpy().ravel() for group in ("prior", "inferred"))
        # The priors of δ and σ are so wide that they would crush the plot.
        spread = np.quantile(posterior, [0.002, 0.998]) * [0.7, 1.3]
        low, high = spread if name in errors else np.quantile([*prior, *posterior], [0.002, 0.998])
        edges = np.linspace(low, high if high > low else low + 1, 60)
        if low > 0 and high > 50 * low and np.median(prior) < high / 5:
            edges = np.geomspace(low, high, 60)
            axes.set(xscale="log")
        draw_shares(axes, edges, [(prior, "Prior", NEUTRAL), (posterior, "Posterior", CORRECTED)])
        label = errors.get(name) or with_unit(name, inference.inputs[name].unit)
        axes.set(xlabel=label, ylabel="Share of draws (%)")

    errors = {
        variable_name(name, part): f"{symbol} of {name}"
        for name in error_draws(inference, data, "bias")
        for part, symbol in (("bias", "δ"), ("scatter", "σ"))
    }
    names = [*inference.inputs, *errors]
    blocks: list[Block] = [
        *in_figures(names, "Each input before and after the observations.", draw_posterior),
        *_pairs(inference, data),
    ]
    observed = data["observations"].leaves if "observations" in data.children else ()
    rows = [
        [
            with_unit(group.attrs["description"] or str(group.name), _unit(group)),
            number(group["measured"].item()),
            "{1} ({0} to {2})".format(*map(number, group["predicted"].to_numpy().ravel())),
        ]
        for group in observed
        if "time" not in group
    ]
    if rows:
        blocks.append(
            Table(["Observation", "Measured", "Model at the posterior, before its error"], rows)
        )
    series = [group for group in observed if "time" in group]
    blocks += in_figures(
        series, "Measured series and the model at the posterior, before its error.", _draw_series
    )
    return [Chapter("Inference from observations", blocks), *experiments_chapters(inference, data)]


def _unit(group: xr.DataTree) -> str:
    return "" if (unit := group["measured"].attrs["units"]) == "1" else unit


def _draw_series(axes: Any, group: xr.DataTree) -> None:
    time, (lower, median, upper) = group["time"].to_numpy(), group["predicted"].to_numpy()
    axes.fill_between(time, lower, upper, color=CORRECTED, alpha=0.2, linewidth=0)
    axes.plot(time, median, color=CORRECTED, label="Model")
    axes.plot(time, group["measured"].to_numpy(), "k.", markersize=4, label="Measured")
    quantity, _, whose = group.attrs["description"].partition(", ")
    axes.set(title=whose, xlabel="Time (s)", ylabel=with_unit(quantity, _unit(group)))


REPORT = Report(InferenceSummary.model_validate, headline, chapters, opening)
