"""A sampled study leaves slow libraries unloaded, and what stands in for them agrees with them."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from firebayes.arrays import ranks_of
from firebayes.evaluation.designs import sample_design
from firebayes.methods.scene.failures import _excess
from firebayes.study.shipped import shipped_studies


@pytest.mark.slow
def test_the_office_is_run_without_the_libraries_that_it_does_not_need():
    code = "import sys, firebayes as fb; fb.run(sys.argv[1], draws=20); print(*sys.modules)"
    command = [sys.executable, "-c", code, shipped_studies()["office"]]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "pymc" in loaded
    assert not {"scipy.stats", "scipy.optimize", "scipy.interpolate", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("seed", range(3))
def test_a_latin_hypercube_is_scipys(seed):
    expected = stats.qmc.LatinHypercube(4, rng=np.random.default_rng(seed)).random(50)
    np.testing.assert_array_equal(sample_design("lhs", 50, 4, seed).points, expected)


def test_ranks_are_scipys():
    values = np.append(np.random.default_rng(0).integers(30, size=100), [np.inf, np.inf, -np.inf])
    np.testing.assert_array_equal(ranks_of(values), stats.rankdata(values))


@pytest.mark.parametrize(("first", "others"), [(20, 30), (300, 40), (5000, 50_000)])
def test_the_excess_of_a_level_is_judged_by_fishers_test(first, others):
    has = np.random.default_rng(0).random(first + others) < np.repeat([0.4, 0.3], [first, others])
    table = [[part.sum(), (~part).sum()] for part in (has[:first], has[first:])]
    chance = stats.fisher_exact(table, alternative="greater").pvalue
    assert _excess(has, first) == pytest.approx(stats.norm.isf(chance), rel=1e-6)
