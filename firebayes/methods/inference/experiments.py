"""What many tests say of the model's error, and how well the posterior predicts them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy
import xarray as xr

from firebayes.arrays import FloatArray
from firebayes.evaluation.fingerprint import fingerprint
from firebayes.formats.pairs import Pairs
from firebayes.methods.contract import Findings
from firebayes.methods.inference.leave_out import LEVELS, LeftOut, Refit, leave_out
from firebayes.methods.inference.likelihood import Likelihood, Values
from firebayes.methods.inference.summary import ExperimentFigures, LeftOutFigures, Measurements
from firebayes.model_error.calibration.cautions import fit_warnings
from firebayes.model_error.calibration.error_models import BETWEEN_PRIOR
from firebayes.model_error.calibration.files import calibration_groups
from firebayes.model_error.calibration.posterior import Calibration
from firebayes.model_error.calibration.readings import LIKELIHOOD, Readings
from firebayes.model_error.nuts import Diagnostics
from firebayes.report.wording import listed, percent
from firebayes.study.joint_error import alone, take_posterior
from firebayes.summaries import Mean

NO_TAILS = 1e-6  # the share of Laplace errors, which a hierarchical calibration must have
POOR_COVERAGE = 0.75  # of 90% intervals


def error_names(readings: Readings) -> list[str]:
    """The variables of an observation's δ and σ, if they are inferred."""
    return [readings.variable(part) for part in ("bias", "scatter") if readings.is_inferred]


def keep_calibrations(
    likelihood: Likelihood,
    values: Values,
    residuals: Values,
    inputs: Sequence[str],
    diagnostics: Diagnostics,
    findings: Findings,
) -> None:
    """Store each δ and σ in the order of the draws of the `inputs`, for a later study."""
    key = fingerprint(list(values.values()))[:20]
    for each in (each for each in likelihood.readings if each.is_inferred):
        bias, scatter = (values[name] for name in error_names(each))
        posterior = {"bias": bias, "scatter": scatter}
        if each.series is not None:
            posterior |= {x: values[each.variable(x)] for x in ("between", "within")}
            posterior["tail_share"] = np.full(len(bias), NO_TAILS)
        rows = np.nonzero(each.used)[0]
        predicted = each.change_at(np.median(residuals[each.name], axis=0))[each.used]
        series = None if each.series is None else np.array(each.series)[rows]
        quantity, unit = each.quantity or each.name, "K" if each.unit == "°C" else each.unit or None
        pairs = Pairs(each.change[each.used], predicted, each.sigma_e[rows], series)
        calibration = Calibration(
            "lognormal" if series is None else "hierarchical",
            posterior,
            quantity,
            unit,
            each.fire_model,
            f"{len(set(rows)):,} tests, with δ and σ inferred together with the inputs",
            len(pairs),
            len(pairs.series_names),
            each.conditions if each.fire_model else {},
            pairs=replace(pairs, quantity=quantity, unit=unit),
            observation=each.name,
            joint_key=key,
            joint_inputs=tuple(inputs),
        )
        # Each test counts once towards the cautions, however long its history.
        once = replace(calibration, pairs=pairs.take(np.unique(rows, return_index=True)[1]))
        warnings = tuple(fit_warnings(once, diagnostics, BETWEEN_PRIOR))
        calibration = replace(calibration, warnings=warnings)
        for group, data in calibration_groups(calibration).items():
            findings.groups[f"{LIKELIHOOD}/{each.name}/{group}"] = data
        findings.calibrations[each.name] = alone(calibration, len(bias))
        take_posterior(likelihood.model, calibration)
        findings.groups["inferred"].attrs["joint_key"] = key


def judge(
    likelihood: Likelihood,
    before: Values,
    predictions: tuple[Values, Values],
    refit: Refit | None,
    generator: np.random.Generator,
    findings: Findings,
) -> tuple[ExperimentFigures, float]:
    """The figures, and the posterior predictive p-value. `before` is the priors' medians' run."""
    readings, first = likelihood.readings, likelihood.readings[0]
    units = {"test": np.eye(len(first.tests), dtype=bool)}
    labels = {"test": first.tests, "series": list(dict.fromkeys(first.series or []))}
    if len(labels["series"]) > 1:
        units["series"] = first.errors.in_series.T > 0
    left = {k: leave_out(readings, predictions, x, refit, generator) for k, x in units.items()}
    observations, squares = {}, 0.0
    for each in readings:
        residuals, errors = predictions[1][each.name], predictions[0][each.variable("errors")]
        tests = each.errors.by_test(each.unbiased(residuals), errors)
        squares += each.errors.by_series(tests, errors).square.sum(axis=-1)
        after = np.median(residuals - errors[:, :1, None], axis=0)
        findings.groups[f"{LIKELIHOOD}/{each.name}"] = _group(
            each, before[each.name][0], after, {k: x.bands[each.name] for k, x in left.items()}
        )
        # Tests count equally, however many points they have.
        held = _inside([each], left["test"])
        held = held[~np.isnan(held)]
        observations[each.name] = Measurements(
            tests=len(held),
            left_out=len(each.tests) - len(held),
            points=int(each.used.sum()),
            error_before=_typical(each, before[each.name][0]),
            error_after=_typical(each, after),
            coverage=held.mean(),
            **_inferred(each, findings),
            unit="" if each.is_relative else each.unit,
        )
        if held.mean() < POOR_COVERAGE and scipy.stats.binom.cdf(held.sum(), len(held), 0.9) < 0.05:
            text = f"only {percent(held.mean())} lie in the 90% intervals that other tests give."
            findings.warn(text, each.name, "Observation ")
        for text in each.warnings:
            findings.warn(text, each.name, "Observation ")
    figures = {}
    for kind, found in left.items():
        inside = _inside(readings, found)
        figures[kind] = {
            name: LeftOutFigures(inside=_mean(inside[rows]), reliable=bool(is_reliable))
            for name, rows, is_reliable in zip(
                labels[kind], units[kind], found.is_reliable, strict=True
            )
        }
        if unsure := [name for name, each in figures[kind].items() if not each.reliable]:
            findings.warnings.append(
                f"With each {kind} left out in turn, {len(unsure):,} of the intervals are only "
                f"rough ({listed(unsure)}), since the posterior rests so much on that {kind}."
            )
    p_value = scipy.stats.chi2.sf(squares, sum(each.used.sum() for each in readings)).mean()
    return ExperimentFigures(
        tests=len(first.tests),
        series=len(labels["series"]),
        observations=observations,
        left_out=figures,
    ), p_value


def _inferred(readings: Readings, findings: Findings) -> dict[str, Mean]:
    draws = (findings.groups["inferred"][name].to_numpy() for name in error_names(readings))
    return dict(zip(("bias", "scatter"), map(Mean.of_draws, draws), strict=False))


def _mean(shares: FloatArray) -> float | None:
    return None if np.isnan(shares).all() else np.nanmean(shares)


def _inside(readings: Sequence[Readings], left: LeftOut) -> FloatArray:
    """For each test, the share of its readings in their intervals; NaN if it has none."""
    inside, counts = np.zeros((2, len(readings[0].tests)))
    for each in readings:
        (lower, _, upper), measured = left.bands[each.name], each.values_at(0 * each.change)
        inside += ((lower <= measured) & (measured <= upper)).sum(axis=1)
        counts += each.used.sum(axis=1)
    return inside / np.where(counts, counts, np.nan)


def _typical(readings: Readings, residuals: FloatArray) -> float:
    return np.sqrt(np.mean(residuals[readings.used] ** 2))


def _group(readings: Readings, before: FloatArray, after: FloatArray, bands: Values) -> xr.Dataset:
    axes, unit = ("test", "reading"), {"units": readings.unit or "1"}
    parts = {"measured": 0 * after, "before": before, "after": after}
    group = xr.Dataset(
        {name: (axes, readings.values_at(x), unit) for name, x in parts.items()},
        {"test": readings.tests, "level": list(LEVELS)},
        {"description": readings.description},
    )
    for kind, band in bands.items():
        group[f"without_{kind}"] = ("level", *axes), band, unit
    if readings.times is not None:
        group["time"] = axes, np.where(readings.used, readings.times, np.nan), {"units": "s"}
    if readings.series is not None:
        group = group.assign_coords(series=("test", readings.series))
    return group
