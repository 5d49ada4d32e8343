"""The posterior of a model's inputs, given its observations."""

from typing import Any

import numpy as np
import pymc as pm
import scipy
import xarray as xr
from pymc.model.fgraph import fgraph_from_model, model_from_fgraph
from pytensor.graph.traversal import ancestors

from firebayes.arrays import INTERVAL, FloatArray, Tensor, variable_of
from firebayes.errors import InputError
from firebayes.evaluation.executor import Executor
from firebayes.evaluation.factors import find_factors
from firebayes.evaluation.metadata import Measured, metadata_of
from firebayes.fire_models.contract import Runner
from firebayes.fire_models.op import set_runner
from firebayes.methods.contract import Findings
from firebayes.methods.inference.experiments import error_names, judge, keep_calibrations
from firebayes.methods.inference.identification import (
    UNLIKELY,
    beside_prior,
    confounded_inputs,
    separate_modes,
    tied_to_bias,
    warn_of_priors,
)
from firebayes.methods.inference.likelihood import Likelihood, Values
from firebayes.methods.inference.particle_posterior import ParticlePosterior
from firebayes.methods.inference.smc import KEPT
from firebayes.methods.inference.summary import (
    ExperimentFigures,
    Inference,
    InferenceOptions,
    InferenceRuns,
    InferenceSummary,
    ParticleFigures,
)
from firebayes.model_error.calibration.readings import LIKELIHOOD
from firebayes.model_error.nuts import Diagnostics, compile_model, sample_posterior
from firebayes.progress import notice
from firebayes.report.wording import percent
from firebayes.study.build import Study
from firebayes.study.observations import MISFIT
from firebayes.summaries import Mean

DRAWS, TUNING_STEPS = 750, 200  # per chain
# Many inputs trade off against each other, so the sampler has to learn their correlations. The
# limit on depth bounds the cost of its first steps.
MANY_INPUTS = 5
MANY_INPUTS_SETTINGS = {"adaptation": "low_rank", "tune": 300, "maxdepth": 6}
MANY_SCORES = 100  # beyond which particles mix slowly
FEW_SCORES = 20  # up to which a fit takes a second or two, and can be repeated without a test
_NO_DENSITY = (
    "PyMC has no density for what was observed. Observe a random variable around it, such as a "
    "pm.Normal, or give the study an [observations.NAME] table"
)


def infer_inputs(
    study: Study, options: InferenceOptions, seed: int, findings: Findings, executor: Executor
) -> tuple[Values, InferenceSummary]:
    """Joint draws of the free variables that the observations bear on."""
    model, generator = study.model, np.random.default_rng(seed)
    measured = [(known, x) for x in model.deterministics if (known := metadata_of(x).measured)]
    if not set(model.free_RVs) & set(ancestors([*model.observed_RVs, *model.potentials])):
        if measured or any(metadata_of(x).readings for x in model.deterministics):
            raise InputError("the observations depend on no uncertain input")
        return {}, InferenceSummary()  # an input itself was observed, and only takes its value
    try:
        likelihood = Likelihood(model, executor)
    except (NotImplementedError, RuntimeError):
        raise InputError(_NO_DENSITY) from None
    sampler = _sampler(likelihood, options)
    notice("Inferring the inputs from the observations.")
    by_particles = ParticlePosterior(likelihood, options, generator)
    figures: dict[str, Any] = {"sampler": sampler}
    if sampler == "nuts":
        posterior, statistics, diagnostics = _by_nuts(model, seed, executor.runner)
        findings.warnings += diagnostics.warnings
        scores = None
    else:
        scores, statistics, diagnostics, particles = by_particles.sample()
        posterior, size = likelihood.values_at(scores), particles.logs.size
        findings.warnings += by_particles.warnings
        figures["smc"] = ParticleFigures(
            particles=size, stages=particles.stages, moves=particles.moves
        )
    chains, count = diagnostics.chains, diagnostics.chains * diagnostics.draws

    factors = [f for f in find_factors(model, set(), posterior) if f.source.name in posterior]
    names = [factor.name for factor in factors if not factor.shape]
    derived = _derived(likelihood)
    own = {
        x.name: labels for x in model.deterministics if (labels := metadata_of(x).labels) and x.ndim
    }
    own = {name: labels for name, labels in own.items() if _is_inferred(model[name], likelihood)}
    errors = [name for each in likelihood.readings for name in error_names(each)]
    stored = [*(factor.name for factor in factors), *derived, *own, *errors]
    to_stored = likelihood.graph({name: model[name] for name in stored})
    at_prior = likelihood.values_at(generator.standard_normal((count, likelihood.dimension)))
    values, priors = (to_stored(x, count) if stored else {} for x in (posterior, at_prior))
    findings.groups["inferred_stats"] = statistics
    findings.groups["inferred"] = _dataset(model, values, chains)
    findings.groups["prior"] = _dataset(model, priors, 1)

    inputs = {x: beside_prior(model[x], values[x], priors[x]) for x in (*names, *derived)}
    warn_of_priors(names, inputs, values, priors, findings)
    confounded = confounded_inputs(names, values, priors, findings)
    if scores is not None and (
        modes := separate_modes(likelihood, factors, scores, values, generator)
    ):
        figures["modes"] = modes
        findings.warnings.append(
            f"The posterior has {len(modes)} separate modes, with shares of "
            f"{', '.join(percent(mode.share) for mode in modes)}. Its intervals span them all."
        )
    if measured:
        figures["p_value"] = _fit(measured, likelihood, posterior, chains, findings)
    if likelihood.readings:
        confounded += tied_to_bias(names, likelihood.readings, values, findings)
        checks = _check_tests(by_particles, scores, posterior, findings)
        residuals, figures["experiments"], figures["p_value"] = checks
        keep_calibrations(likelihood, posterior | values, residuals, names, diagnostics, findings)
        figures["own_inputs"] = {
            name: {
                x: Mean.of_draws(values[name][:, labels.index(x)]) for x in dict.fromkeys(labels)
            }
            for name, labels in own.items()
        }
    _warn_of_fit(by_particles, figures, findings)
    inference = Inference(diagnostics=diagnostics, inputs=inputs, confounded=confounded, **figures)
    return posterior, InferenceSummary(inference=inference)


def _sampler(likelihood: Likelihood, options: InferenceOptions) -> str:
    """NUTS takes one run after another, so it suits formulae with gradients and many inputs."""
    is_simulated = likelihood.fire_models or likelihood.other_models
    discrete = [x.source for x in likelihood.factors if x.source.dtype.startswith("int")]
    is_small = likelihood.readings and likelihood.dimension <= MANY_SCORES
    wants_particles = is_simulated or discrete or is_small or options.particles
    sampler = options.sampler or ("smc" if wants_particles else "nuts")
    for variable in discrete * (sampler == "nuts"):
        name = metadata_of(variable).stands_for or variable.name
        raise InputError(
            f"the observations depend on '{name}', but NUTS cannot infer a discrete input"
        )
    if options.emulator and not (sampler == "smc" and likelihood.fire_models):
        cause = "needs the sampler 'smc', and [experiments] with a [model]; one test will do"
        raise InputError(cause, "analysis.emulator")
    return sampler


def _by_nuts(
    whole: pm.Model, seed: int, runner: Runner | None
) -> tuple[Values, xr.Dataset, Diagnostics]:
    model = _observed_part(whole, runner)
    try:
        model.logp()
    except (NotImplementedError, RuntimeError):
        raise InputError(_NO_DENSITY) from None
    names = [variable.name for variable in model.free_RVs]
    # One thread for each chain, so that the chains share each batch of the fire model.
    settings: dict[str, Any] = {"jobs": 4, "tune": TUNING_STEPS, "target_accept": 0.8}
    if LIKELIHOOD in model.named_vars:  # errors that series share make a funnel
        settings |= {"tune": 500, "target_accept": 0.95}
    elif len(names) >= MANY_INPUTS:
        settings |= MANY_INPUTS_SETTINGS
    # With many inputs jittered at once, a chain often starts at a hopeless fire.
    jitter = {"jitter_rvs": set[Any]()} if len(names) >= MANY_INPUTS else {}
    trace, diagnostics = sample_posterior(
        compile_model(model, names, **jitter), draws=DRAWS, seed=seed, var_names=names, **settings
    )
    posterior = {name: np.concatenate(trace["posterior"][name].to_numpy()) for name in names}
    return posterior, trace["sample_stats"].to_dataset(), diagnostics


def _is_inferred(variable: Tensor, likelihood: Likelihood) -> bool:
    sources = set(ancestors([variable])) & set(likelihood.model.free_RVs)
    return bool(sources) and sources <= {factor.source for factor in likelihood.factors}


def _derived(likelihood: Likelihood) -> list[str]:
    """Inputs that are formulae of inferred ones, which a later study is as likely to want."""
    derived = [x for x in likelihood.model.deterministics if metadata_of(x).role == "derived"]
    stated = [x for x in derived if metadata_of(x).statement and _is_inferred(x, likelihood)]
    return [x.name for x in stated if likelihood.readings]


def _check_tests(
    sampler: ParticlePosterior, scores: FloatArray | None, posterior: Values, findings: Findings
) -> tuple[Values, ExperimentFigures, float]:
    """The residuals at some of the draws, and what `judge` makes of them."""
    likelihood = sampler.likelihood
    centre = likelihood.values_at(np.zeros((1, likelihood.dimension)))
    before = likelihood.run(likelihood.arguments_at(centre, 1), 1, keep=True)
    values = {name: draws[::KEPT] for name, draws in posterior.items()}
    unused = np.zeros((len(next(iter(values.values()))), 0))
    predictions = sampler.predictions(unused if scores is None else scores[::KEPT], values)
    needs_runs = likelihood.fire_models and likelihood.arguments and not sampler.checked
    is_cheap = not (needs_runs or likelihood.other_models)
    refit = sampler.without if is_cheap and likelihood.dimension <= FEW_SCORES else None
    return predictions[1], *judge(
        likelihood, before, predictions, refit, sampler.generator, findings
    )


def _warn_of_fit(sampler: ParticlePosterior, figures: dict[str, Any], findings: Findings) -> None:
    count = sampler.likelihood.count
    if figures["sampler"] == "smc":
        figures["runs"] = InferenceRuns(total=count.total, failed=count.failed)
        consequence = "The posterior excludes the values at which they do."
        if sampler.checked:
            figures["emulator"] = sampler.checked
            consequence = "The emulator interpolates across them."
        findings.warnings += count.warnings(consequence)
    if (p_value := figures.get("p_value", 1)) < UNLIKELY:
        findings.warnings.append(
            "No values of the inputs bring the model within its error of the observations "
            f"(posterior predictive p = {p_value:.1g}), so the posterior cannot be trusted."
        )


def _observed_part(model: pm.Model, runner: Runner | None) -> pm.Model:
    """The model without the variables that the data say nothing about."""
    graph, copies = fgraph_from_model(model, inlined_views=True)
    needed = set(ancestors([copies[v] for v in (*model.observed_RVs, *model.potentials)]))
    for index in reversed(range(len(graph.outputs))):
        if graph.outputs[index] not in needed:
            graph.remove_output(index)
    set_runner(graph, runner)
    return model_from_fgraph(graph, mutate_fgraph=True)


def _dataset(model: pm.Model, values: Values, chains: int) -> xr.Dataset:
    dataset = xr.Dataset()
    for name, draws in values.items():
        known = metadata_of(model[name])
        draws = draws.reshape(chains, -1, *draws.shape[1:])
        dataset[name] = variable_of(name, draws, ["chain", "draw"], known.unit)
        if known.labels:
            labels, first = np.unique(known.labels, return_index=True)
            order, axis = np.argsort(first), f"{name}_dim_0"
            dataset = dataset.isel({axis: first[order]}).assign_coords({axis: labels[order]})
    return dataset


def _fit(
    measured: list[tuple[Measured, Tensor]],
    likelihood: Likelihood,
    posterior: Values,
    chains: int,
    findings: Findings,
) -> float:
    """Keep the measurements beside the model's values; gives the posterior predictive p-value."""
    wanted = {("predicted", each.name): predicted for each, predicted in measured}
    wanted["misfit", ""] = likelihood.model[MISFIT]
    at_draws = likelihood.graph(wanted)(posterior, len(next(iter(posterior.values()))))
    for each, predicted in measured:
        known = metadata_of(predicted)
        unit = {"units": known.unit or "1"}
        levels = [INTERVAL[0], 0.5, INTERVAL[1]]
        bands = np.quantile(at_draws["predicted", each.name], levels, axis=0)
        group = xr.Dataset(
            {
                "measured": ("point", each.values, unit),
                "predicted": (("level", "point"), bands, unit),
            },
            attrs={"description": known.description},
        )
        if each.times is not None:
            group["time"] = ("point", each.times, {"units": "s"})
        findings.groups[f"observations/{each.name}"] = group
        for text in known.warnings:
            findings.warn(text, each.name, "Observation ")
    misfit = at_draws["misfit", ""]
    names = [each for each, _ in measured]
    findings.groups["log_likelihood"] = _log_likelihood(names, misfit, chains)
    return scipy.stats.chi2.sf((misfit**2).sum(axis=1), misfit.shape[1]).mean()


def _log_likelihood(measured: list[Measured], misfit: FloatArray, chains: int) -> xr.Dataset:
    """Each point's log density given the points before it, for ArviZ's LOO.

    It lacks a constant, which is the same for all studies of the same observations and errors.
    """
    ends = np.cumsum([len(each.values) for each in measured])
    densities = scipy.stats.norm.logpdf(misfit).reshape(chains, -1, ends[-1])
    return xr.Dataset(
        {
            each.name: (["chain", "draw", f"{each.name}_point"], part, {"units": "1"})
            for each, part in zip(measured, np.split(densities, ends[:-1], -1), strict=True)
        }
    )
