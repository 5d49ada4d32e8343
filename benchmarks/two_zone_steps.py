"""The default steps against even ones that are ten times shorter, on NIST's fire tests.

Usage: FIREBAYES_NIST=FOLDER python benchmarks/two_zone_steps.py

A figure agrees if it is within 3%, or a time if it is within 2 s. No score may move by over 0.01.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from figures import publish, table

from firebayes.model_error.validation.nist import read_tests

SHARE, SECONDS, SCORE = 0.03, 2.0, 0.01


def both_ways(test, factors):
    """The test without its histories, and its figures with the default steps and with fine ones."""
    test = replace(test, readings=[x for x in test.readings if x.metric != "at"])
    fine = {"time_step": test.model.time_step / 10, "adaptive_step": False}
    models = test.model, test.model.model_copy(update=fine)
    return test, *(replace(test, model=x).predicted(factors) for x in models)


def points(test):
    """A row for each peak and activation time."""
    test, (default,), (exact,) = both_ways(test, {})
    for x, *figures in zip(test.readings, default, exact, strict=True):
        yield x.quantity, test.name, x.metric == "activation", x.measured, *figures


def figures_of(own):
    """How many points agree, the median and the largest gap, and the larger move of a score."""
    is_time = own["is_time"].iloc[0]
    gaps = abs(own["default"] - own["exact"]) / (1 if is_time else abs(own["exact"]))
    gaps[own["default"] == own["exact"]] = 0
    with np.errstate(all="ignore"):
        logs = np.log(own[["default", "exact"]].div(own["measured"], axis=0))
    scores = logs[np.isfinite(logs).all(axis=1)].agg(["mean", "std"])
    agreeing = (gaps <= (SECONDS if is_time else SHARE)).sum()
    print(own.assign(gap=gaps).nlargest(2, "gap").to_string(header=False))
    shown = (f"{x:.1f} s" if is_time else f"{x:.1%}" for x in (gaps.median(), gaps.max()))
    return len(own), agreeing, *shown, round(abs(scores["default"] - scores["exact"]).max(), 3)


def largest_gap_nearby(tests):
    """Among the peaks of these tests, with an HRR up to 10% lower or higher."""
    found = (both_ways(test, {"hrr": np.linspace(0.9, 1.1, 8)}) for test, used in tests if used)
    return max(abs(default / exact - 1).max() for _, default, exact in found)


def main():
    if not (nist := os.environ.get("FIREBAYES_NIST")):
        return "set FIREBAYES_NIST to the folder of NIST's fire tests"
    found = [x for test, used in read_tests(Path(nist)) if used for x in points(test)]
    columns = ["quantity", "case", "is_time", "measured", "default", "exact"]
    groups = pd.DataFrame(found, columns=columns).groupby("quantity")
    rows = [(f"`{quantity}`", *figures_of(own)) for quantity, own in groups]
    header = ["Quantity", "Points", "Agreeing", "Median gap", "Largest gap", "Move of a score"]
    publish(__file__, "gaps", table(header, rows))
    nearby = largest_gap_nearby(read_tests(Path(nist), ["DelCo_Trainers"]))
    publish(__file__, "nearby", f"{nearby:.1%}")
    _, counts, agreeing, *_, moves = zip(*rows, strict=True)
    return 0 if sum(agreeing) == sum(counts) and max(moves) <= SCORE else 1


if __name__ == "__main__":
    sys.exit(main())
