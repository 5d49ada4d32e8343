"""What the failing runs of a sample have in common, from the stored runs alone."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import gammaln, ndtri

from firebayes.arrays import BoolArray, FloatArray, IntArray, ranks_of
from firebayes.methods.output_report import described
from firebayes.methods.scene.summary import GROUP
from firebayes.methods.summary import Answer, StudySummary
from firebayes.report.blocks import Block, Table
from firebayes.report.wording import listed, number, percent

FEWEST = 5  # runs on either side
MOST_LEVELS = 12  # of an input that is taken level by level
MOST_ROWS = 6
MOST_TERMS = 2  # of the model's error, so that they leave room for what a design can change
MOST_RUNS = 50_000  # on either side
FALSE_ALARM = 0.05  # the chance that a table names anything that has no bearing


class Trait(NamedTuple):
    label: str
    values: FloatArray  # in the first runs
    names: Sequence[str] = ()  # of its values 0, 1, ...
    term: str = ""  # of the embedded error, whose factors in all rooms go together


class Difference(NamedTuple):
    score: float  # in standard errors
    cells: list[str]


def in_common(
    study: StudySummary, answer: Answer, choices: Mapping[str, list[str]], data: xr.DataTree
) -> list[Block]:
    if "criteria" not in data.children or "sample_stats" not in data.children:
        return []
    traits = [x for x in _traits(study, choices, data) if np.ptp(x.values) > 0]
    usable = ~data["sample_stats"]["failed"].to_numpy().ravel()
    blocks: list[Block] = []
    for index, (name, figures) in enumerate(answer.criteria.items()):
        fails = data["criteria"]["exceeded"].to_numpy()[0, :, index] & usable
        sides = [np.flatnonzero(side)[:MOST_RUNS] for side in (fails, usable & ~fails)]
        counts = f"{fails.sum():,} of {usable.sum():,} runs fail"
        counts += ", or may" if getattr(figures, "undecided", 0) else ""
        if min(map(len, sides)) < FEWEST or not traits:
            blocks.append(f"{name}: {counts}, which leaves too few to compare.")
            continue
        # Bonferroni's bound, over every level of every trait
        tries = sum(len(_levels(trait)) or 1 for trait in traits)
        found = ((x, trait.term) for trait in traits if (x := _difference(trait, *sides)))
        rows = _clearest([x for x in found if x[0].score > ndtri(1 - FALSE_ALARM / 2 / tries)])
        header = ["", "Failing runs have", "In those", "In the others"]
        table = Table(header, rows, f"{name}: {counts}", labels=2)
        blocks.append(table if rows else f"{name}: {counts}, and nothing clearly sets them apart.")
    text = (
        "The failing runs are held against the others, the clearest difference first. Only those "
        "that chance would hardly give are listed. A quantity is given as its median and its "
        "central 90%. A difference shows what goes with failure, which need not be its cause."
    )
    return [text] * any(isinstance(x, Table) for x in blocks) + blocks


def _clearest(found: list[tuple[Difference, str]]) -> list[list[str]]:
    rows: list[list[str]] = []
    terms: set[str] = set()
    for difference, term in sorted(found, key=lambda x: -x[0].score):
        if not term or (term not in terms and len(terms) < MOST_TERMS):
            rows.append(difference.cells)
            terms |= {term} - {""}
    return rows[:MOST_ROWS]


def _traits(
    study: StudySummary, choices: Mapping[str, list[str]], data: xr.DataTree
) -> Iterator[Trait]:
    drawn = data["posterior"].data_vars
    for name, given in study.inputs.items():
        if study.factors.get(name) == "input" and name in drawn and drawn[name].ndim == 2:
            values = drawn[name].to_numpy().ravel()
            yield Trait(described(name, given), values, choices.get(name, ()))
    for vector, each in drawn.items():
        if str(vector).startswith("two_zone_factors") and each.ndim == 3:
            for part, values in zip(each[each.dims[2]].values, each.to_numpy()[0].T, strict=True):
                term, _, place = str(part).partition(", ")
                label = f"Model error: factor on {term.replace('_', ' ')}"
                yield Trait(f"{label}, {place}".removesuffix(", "), values, term=term)
    for name in study.model_error:
        if (key := f"{name}_error") in drawn and drawn[key].ndim == 2:
            yield Trait(f"Model error of {name}", drawn[key].to_numpy().ravel())
    if f"/{GROUP}/parts" in data.groups:
        parts = data[f"{GROUP}/parts"].to_dataset()
        together: dict[bytes, tuple[BoolArray, list[str]]] = {}
        for place, failed in zip(parts["part"].values, parts["failed"].values.T, strict=True):
            together.setdefault(failed.tobytes(), (failed, []))[1].append(place.partition(".")[2])
        for failed, names in together.values():
            yield Trait(listed(names), failed.astype(float), ("working", "failed"))


def _levels(trait: Trait) -> FloatArray:
    levels = np.unique(trait.values[:2000])
    return levels if trait.names or len(levels) <= MOST_LEVELS else levels[:0]


def _difference(trait: Trait, *rows: IntArray) -> Difference | None:
    failing, others = (trait.values[each[each < len(trait.values)]] for each in rows)
    if min(len(failing), len(others)) < FEWEST:
        return None
    both = np.concatenate([failing, others])
    if len(levels := _levels(trait)):
        score, level = max((_excess(both == x, len(failing)), x) for x in levels)
        words = trait.names[int(level)] if trait.names else f"{level:g}"
        shares = (percent(np.mean(side == level)) for side in (failing, others))
        return Difference(score, [trait.label, words, *shares])
    # Mann and Whitney's test, by the normal approximation
    ranks = ranks_of(both)
    error = ranks.std() * np.sqrt(len(others) / len(failing) / (len(both) - 1))
    score = (ranks[: len(failing)].mean() - ranks.mean()) / (error or np.inf)
    spans = (
        "{} ({} to {})".format(*(number(x, 2) for x in np.quantile(side, [0.5, 0.05, 0.95])))
        for side in (failing, others)
    )
    return Difference(abs(score), [trait.label, "more" if score > 0 else "less", *spans])


def _excess(has: BoolArray, first: int) -> float:
    """How clearly the `first` runs have more of a level, by Fisher's exact test."""
    total, marked = len(has), int(has.sum())
    more = np.arange(has[:first].sum(), min(first, marked) + 1)
    ways = _log_choices(marked, more) + _log_choices(total - marked, first - more)
    chance = min(np.exp(ways - _log_choices(total, first)).sum(), 1.0)
    gap = has[:first].mean() - has[first:].mean()
    approximate = gap / (has.std() * np.sqrt(1 / first + 1 / (len(has) - first)) or np.inf)
    return float(-ndtri(chance) if chance > 0 else approximate)


def _log_choices(count: int, chosen: int | IntArray) -> FloatArray:
    return gammaln(count + 1) - gammaln(chosen + 1) - gammaln(count - chosen + 1)
