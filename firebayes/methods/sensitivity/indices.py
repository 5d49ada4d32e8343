"""What every estimator of sensitivity returns, and its treatment of awkward outputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from firebayes.arrays import INTERVAL, FloatArray
from firebayes.errors import InputError

MAX_FAILED_SHARE = 0.01


class Indices(NamedTuple):
    """Arrays of shape (3, ..., columns): the estimate, and its lower and upper limits.

    A column is one output, or one time of a history. What an estimator does not give is None.
    """

    first: FloatArray
    total: FloatArray | None = None
    second: FloatArray | None = None
    coefficient: FloatArray | None = None  # signed: a regression coefficient, or a slope
    r_squared: FloatArray | None = None
    sd: FloatArray | None = None  # of the output, to first order
    unresolved: FloatArray | None = None  # the share of the variance that FAST cannot place

    def given(self) -> dict[str, FloatArray]:
        return {name: index for name, index in self._asdict().items() if index is not None}


# Takes finite values of shape (runs, columns), no column of which is constant.
type Estimator = Callable[[FloatArray], Indices]


@dataclass(frozen=True)
class IndexDesign:
    """Points to run, and the one estimator that fits them."""

    points: FloatArray
    estimator: Estimator

    def analyse(self, values: FloatArray) -> Indices:
        """The indices from an output at each point, shape (runs,) or (runs, times)."""
        if len(values) != len(self.points):
            raise InputError(
                f"these {len(values):,} runs are not the {len(self.points):,} of this design"
            )
        return estimate_indices(self.estimator, values)


def estimate_indices(estimator: Estimator, values: FloatArray) -> Indices:
    """Apply an estimator to values of shape (runs,) or (runs, times).

    A time at which all runs agree gets NaN. A few failed runs are taken at the median for the
    estimate, and the interval also covers their being at the smallest or the largest value seen.
    """
    columns = np.asarray(values, dtype=float).reshape(len(values), -1)
    if infinite := int(np.isinf(columns).any(axis=1).sum()):
        raise InputError(
            f"it is infinite in {infinite:,} of {len(columns):,} runs, or still open, so it has no "
            "variance to share out; lengthen the run, or cap the output with min()"
        )
    failed = np.isnan(columns)
    if (count := int(failed.any(axis=1).sum())) > MAX_FAILED_SHARE * len(columns):
        raise InputError(f"{count:,} of {len(columns):,} runs failed, which is more than 1%")
    low, high = np.nanmin(columns, axis=0), np.nanmax(columns, axis=0)
    varies = high - low > 1e-12 * np.maximum(np.abs(low), np.abs(high))
    if not varies.any():
        raise InputError("it is the same in every run, so no input matters to it")
    stand_ins = [np.nanmedian(columns, axis=0), low, high] if count else [low]
    with np.errstate(divide="ignore", invalid="ignore"):
        cases = [estimator(np.where(failed, value, columns)[:, varies]) for value in stand_ins]
    indices = {}
    for name, first in cases[0].given().items():
        limits = np.array([getattr(case, name) for case in cases])
        index = np.full((*first.shape[:-1], varies.size), np.nan)
        index[..., varies] = first[0], limits[:, 1].min(axis=0), limits[:, 2].max(axis=0)
        indices[name] = index if np.ndim(values) > 1 else index[..., 0]
    return Indices(**indices)


def with_limits(value: FloatArray, error: FloatArray, freedom: float = np.inf) -> FloatArray:
    """Stack an estimate with the limits that its standard error gives."""
    reach = scipy.stats.t.ppf(INTERVAL[1], freedom) * error
    return np.array([value, value - reach, value + reach])


def ratio_of_means(top: FloatArray, bottom: FloatArray, freedom: float = np.inf) -> FloatArray:
    """The ratio of two means over the first axis, with an interval by the delta method."""
    ratio = top.mean(axis=0) / bottom.mean(axis=0)
    scatter = (top - ratio * bottom).std(axis=0, ddof=1) / bottom.mean(axis=0)
    return with_limits(ratio, scatter / np.sqrt(len(top)), freedom)


def pair_matrix(pairs: dict[tuple[int, int], FloatArray], count: int, columns: int) -> FloatArray:
    """Second-order indices as a symmetric matrix with NaN on its diagonal."""
    matrix = np.full((3, count, count, columns), np.nan)
    for (i, j), index in pairs.items():
        matrix[:, i, j] = matrix[:, j, i] = index
    return matrix


def merged(indices: Indices, groups: Sequence[str]) -> Indices:
    """The indices of groups of independent inputs, from each input's; `groups` names its group.

    Shares add up, and so do the squares of coefficients and of the distances to the limits. That
    misses what members do together, so a group's share may be all that the other groups leave.
    """
    members = np.array(list(dict.fromkeys(groups)))[:, None] == np.array(groups)
    if len(members) == len(groups):
        return indices

    def added(index: FloatArray, axis: int = 1) -> FloatArray:
        def over(values: FloatArray) -> FloatArray:
            return np.stack(
                [np.nansum(values.compress(x, axis - 1), axis - 1) for x in members], axis - 1
            )

        value, down, up = over(index[0]), *(over((end - index[0]) ** 2) ** 0.5 for end in index[1:])
        return np.where(over(~np.isnan(index[0])) > 0, [value, value - down, value + up], np.nan)

    first, total, second, coefficient = added(indices.first), *indices[1:4]
    is_single = (members.sum(axis=1) == 1).reshape(-1, *[1] * (first.ndim - 2))
    shares = np.nan_to_num(first[:2]).clip(0)
    left, most = 1 - (shares.sum(axis=1, keepdims=True) - shares)
    if coefficient is None:  # a linear share is a sum by its definition
        first[2] = np.where(is_single, first[2], np.maximum(first[2], most))
    if total is not None:  # the sum counts twice what members share, so only its bounds hold
        total = added(total)
        value = np.maximum(np.minimum(total[0], left), first[0])
        total = np.where(is_single, total, [value, first[1], np.maximum(value, most)])
    if second is not None:
        second = added(added(second), 2)
        second[:, *np.diag_indices(len(members))] = np.nan
    if coefficient is not None:
        own = coefficient[:, members.argmax(axis=1)]
        value, lower, upper = coefficient
        sizes = np.array([value, np.clip(0, lower, upper), np.maximum(-lower, upper)])
        coefficient = np.where(is_single, own, added(sizes**2).clip(0) ** 0.5)
    return indices._replace(first=first, total=total, second=second, coefficient=coefficient)
