"""Type names and conventions shared by every layer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type FloatArray = NDArray[np.float64]
type IntArray = NDArray[np.int64]
type BoolArray = NDArray[np.bool_]
type Tensor = Any  # a PyTensor variable

INTERVAL = (0.05, 0.95)  # every interval is the central 90% one


def variable_of(name: str, values: FloatArray, axes: list[str], unit: str, **attrs: str) -> tuple:
    """An xarray variable, whose axes beyond `axes` are named as ArviZ names them."""
    own = [f"{name}_dim_{axis}" for axis in range(values.ndim - len(axes))]
    return [*axes, *own], values, {"units": unit or "1", **attrs}


def ranks_of(values: FloatArray) -> FloatArray:
    """From 1 up, with the mean of their places for equal values. SciPy's is slow to load."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (counts.cumsum() - (counts - 1) / 2)[which]
