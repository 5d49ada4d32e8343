"""Records, which are nested named tuples of numbers, and the tables that hold them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt

from firebayes.arrays import FloatArray, Tensor

type Scalar = Any  # a PyTensor scalar within a stage, and a float or an array outside


def leaves(record: Any) -> list[Scalar]:
    """The numbers of a record, in the order of a table's fields."""
    if isinstance(record, tuple):
        return [leaf for part in record for leaf in leaves(part)]
    return [record]


def fieldwise(function: Callable[..., Scalar], *records: Any) -> Any:
    """A record of the same form, with `function` applied to the records field by field."""
    first = records[0]
    if not isinstance(first, tuple):
        return function(*records)
    parts = [fieldwise(function, *group) for group in zip(*records, strict=True)]
    return type(first)(*parts) if hasattr(first, "_fields") else tuple(parts)


def scaled[R](record: R, factor: Scalar) -> R:
    """The record with each field multiplied by `factor`."""
    return fieldwise(lambda value: value * factor, record)


def filled(form: Any, values: Iterable[Scalar]) -> Any:
    """A record of the given form that holds `values`."""
    supply = iter(values)
    return fieldwise(lambda _: next(supply), form)


def packed(form: Any, records: Sequence[Any]) -> FloatArray:
    """Records of floats or arrays (runs,) as a table. It has one lane if no number varies."""
    rows = [leaves(record) for record in records]
    lanes = max((getattr(value, "size", 1) for row in rows for value in row), default=1)
    table = np.empty((len(rows), len(leaves(form)), lanes))
    for fields, row in zip(table, rows, strict=True):
        for field, value in zip(fields, row, strict=True):
            field[:] = value
    return table


def numbered[R](form: R) -> R:
    """A record of the given form that holds each field's place in a table."""
    return filled(form, count())


@dataclass(frozen=True, eq=False)
class RecordTable[R]:
    """A symbolic table, whose rows have the fields of the record `form`."""

    tensor: Tensor
    form: R
    index: Tensor | None = None
    is_shared: bool = False

    @classmethod
    def declare(cls, name: str, form: R) -> Self:
        """A new input of a graph."""
        return cls(pt.tensor3(name, dtype="float64"), form)

    def __getitem__(self, index: Tensor) -> Self:
        """The rows that an integer vector names, such as the room of each fire."""
        return replace(self, index=index)

    @property
    def shared(self) -> Self:
        """The table's one row, given to every row of a stage."""
        return replace(self, is_shared=True)
