"""What the observations have told of each input, and what they have left open."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy

from firebayes.arrays import INTERVAL, FloatArray, Tensor
from firebayes.evaluation.factors import Factor
from firebayes.evaluation.metadata import metadata_of
from firebayes.methods.contract import Findings
from firebayes.methods.inference.likelihood import Likelihood, Values
from firebayes.methods.inference.mixtures import Mixture
from firebayes.methods.inference.summary import InferredInput, Mode
from firebayes.model_error.calibration.readings import Readings
from firebayes.summaries import Mean

UNINFORMED = 0.75  # a posterior interval this wide, against the prior's, has learnt little
CONFOUNDED = 0.8  # rank correlation beyond which two inputs only trade off against each other
UNLIKELY = 0.01


def beside_prior(variable: Tensor, draws: FloatArray, prior: FloatArray) -> InferredInput:
    (lower, upper), before = np.quantile(draws, INTERVAL), np.quantile(prior, INTERVAL)
    width = (upper - lower) / (before[1] - before[0]) if before[1] > before[0] else np.nan
    if metadata_of(variable).role == "derived":  # so that exp(x) is as well identified as x
        width = np.mean((lower <= prior) & (prior <= upper)) / (INTERVAL[1] - INTERVAL[0])
    return InferredInput(
        mean=draws.mean(),
        median=np.median(draws),
        lower=lower,
        upper=upper,
        prior_interval=tuple(before),
        relative_width=width,
        identified=bool(width < UNINFORMED),
        unit=metadata_of(variable).unit,
    )


def warn_of_priors(
    names: list[str],
    inputs: dict[str, InferredInput],
    values: Values,
    priors: Values,
    findings: Findings,
) -> None:
    for name in names:
        median = np.median(values[name])
        if min(np.mean(priors[name] <= median), np.mean(priors[name] >= median)) <= UNLIKELY:
            findings.warn(
                "the posterior lies at the edge of its prior, which may hold it back.", name
            )
    if open_inputs := [name for name in names if not inputs[name].identified]:
        findings.warnings.append(
            f"The observations cannot identify {', '.join(open_inputs)}: the posterior's interval "
            f"is still over {UNINFORMED:.0%} as wide as the prior's."
        )


def confounded_inputs(
    names: list[str],
    values: Values,
    priors: Values,
    findings: Findings,
) -> list[tuple[str, str]]:
    """The pairs of inputs that the observations have tied to each other."""
    pairs = []
    for first, second in combinations([x for x in names if np.ptp(values[x])], 2):
        after, before = (
            scipy.stats.spearmanr(each[first], each[second])[0] for each in (values, priors)
        )
        if abs(after) > CONFOUNDED > abs(before):
            pairs.append((first, second))
            findings.warnings.append(
                f"The observations identify only a combination of {first} and {second} "
                f"(rank correlation {after:.2f}), not each by itself."
            )
    return pairs


def tied_to_bias(
    names: list[str], readings: Sequence[Readings], values: Values, findings: Findings
) -> list[tuple[str, str]]:
    """The inputs that trade off against a δ: as they are, or once all others are held still."""
    names = [name for name in names if np.ptp(values[name])]
    biases = {each.name: values[each.variable("bias")] for each in readings if each.is_inferred}
    if not names or not biases:
        return []
    ranks = scipy.stats.rankdata([*(values[name] for name in names), *biases.values()], axis=1)
    plain = np.corrcoef(ranks)
    precision = np.linalg.pinv(plain)
    partial = -precision / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
    pairs = []
    for row, name in enumerate(names):
        for column, observation in enumerate(biases, len(names)):
            if abs(tie := max(plain[row, column], partial[row, column], key=abs)) > CONFOUNDED:
                pairs.append((name, f"{observation}.bias"))
                findings.warnings.append(
                    f"The tests cannot tell {name} from the bias δ of {observation} (rank "
                    f"correlation {tie:.2f}), so use the two together, and not {name} by itself."
                )
    return pairs


def separate_modes(
    likelihood: Likelihood,
    inputs: list[Factor],
    scores: FloatArray,
    values: Values,
    generator: np.random.Generator,
) -> list[Mode]:
    """The modes of the scalar inputs' posterior, largest first; none if it has only one."""
    starts = np.cumsum([0, *(np.prod(factor.shape, dtype=int) for factor in likelihood.factors)])
    columns = dict(zip((factor.source for factor in likelihood.factors), starts, strict=False))
    if not (inputs := [factor for factor in inputs if not factor.shape]):
        return []
    points = scores[:, [columns[factor.source] for factor in inputs]]
    labels = Mixture.fitted(points, generator).modes(points)
    shares = np.bincount(labels) / len(labels)
    modes = [
        Mode(
            share=shares[mode],
            inputs={x.name: Mean.of_draws(values[x.name][labels == mode]) for x in inputs},
        )
        for mode in np.argsort(-shares)
        if shares[mode] >= UNLIKELY
    ]
    return modes if len(modes) > 1 else []
