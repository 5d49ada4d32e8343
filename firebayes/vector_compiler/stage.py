"""The Op that applies a function of records to every row of some tables."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from firebayes.arrays import Tensor
from firebayes.internals import register_funcify_and_cache_key
from firebayes.vector_compiler import linking, machine_code, vector_code
from firebayes.vector_compiler.program import (
    Access,
    Combination,
    OutputStart,
    Program,
    instructions_of,
    optional_parts,
    run_with_numpy,
)
from firebayes.vector_compiler.tables import RecordTable, Scalar, fieldwise, filled, leaves


@dataclass(frozen=True)
class Rows:
    """An output with one row for each row of the stage, followed by those of `tail`."""

    tail: RecordTable | None = None


@dataclass(frozen=True)
class Gathered:
    """An output that collects records in the rows that `index` names, such as flows by room.

    It starts as the table `start`, or as zeros with one row for each entry of a tensor `start`.
    With a pair of indices, the function gives a pair of records. Without a `combination`, a record
    takes the place of what was there.
    """

    start: RecordTable | Tensor
    index: Tensor | tuple[Tensor, Tensor]
    combination: Combination | None = "add"


class Stage(Op):
    """A scalar graph applied to all rows and lanes: an Elemwise that also gathers and scatters."""

    __props__ = ("name", "program")

    def __init__(self, name: str, program: Program) -> None:
        self.name = name
        self.program = program

    def __str__(self) -> str:
        return f"Stage{{{self.name}}}"

    def make_node(self, *inputs: Tensor) -> Apply:
        outputs = [pt.tensor3(dtype="float64") for _ in self.program.outputs]
        return Apply(self, list(inputs), outputs)

    def perform(self, node: Apply, inputs: list[Any], storage: list[list[Any]]) -> None:
        for cell, output in zip(storage, run_with_numpy(self.program, inputs), strict=True):
            cell[0] = output


@register_funcify_and_cache_key(Stage)
def _compile_stage(op: Stage, node: Apply, **_: Any) -> tuple[Callable[..., Any], str]:
    sources: list[Any] = [machine_code, optional_parts, vector_code, linking]
    generator = "".join(map(inspect.getsource, sources))
    key = sha256(f"{op.program}{generator}".encode()).hexdigest()
    return machine_code.numba_function(op.program, node, key), key


def each(function: Callable[..., Any], *arguments: RecordTable | tuple, into: Any = None) -> Any:
    """Apply `function` to one record of each table, for every row of the first.

    `into` is a `Rows` (the default) or a `Gathered`, or a tuple of them if the function has several
    results. The answer is a table, or as many tables. An argument that is a tuple of tables
    reaches the function as the same kind of tuple, of records.
    """
    several = isinstance(into, tuple)
    targets: Sequence[Rows | Gathered] = into if several else [into or Rows()]
    tables: list[RecordTable] = leaves(arguments)
    inputs: list[Tensor] = []

    def position(tensor: Tensor | None) -> Any:
        if tensor is not None and tensor not in inputs:
            inputs.append(tensor)
        return None if tensor is None else inputs.index(tensor)

    accesses = [Access(position(t.tensor), position(t.index), t.is_shared) for t in tables]
    records = [fieldwise(lambda _: ps.float64(), table.form) for table in tables]
    loads = {
        leaf: (access, field)
        for access, record in enumerate(records)
        for field, leaf in enumerate(leaves(record))
    }
    answers = function(*filled(arguments, records))
    results = answers if several else [answers]

    writes: list[tuple[int, Any, Combination | None, Any]] = []
    outputs, forms = [], []
    for number, (target, result) in enumerate(zip(targets, results, strict=True)):
        if isinstance(target, Rows):
            tail = target.tail and target.tail.tensor
            writes.append((number, None, None, result))
            start: Any = ("rows" if tail is None else "tail", position(tail))
        else:
            paired = isinstance(target.index, tuple)
            indices, parts = (target.index, result) if paired else ([target.index], [result])
            for index, part in zip(indices, parts, strict=True):
                writes.append((number, position(index), target.combination, part))
            copied = isinstance(target.start, RecordTable)
            source = target.start.tensor if copied else target.start
            start = ("copy" if copied else "zeros", position(source))
        forms.append(fieldwise(lambda _: 0.0, writes[-1][3]))
        outputs.append(OutputStart(len(leaves(forms[-1])), *start))

    stores: list[tuple[Scalar, int, int]] = []
    for number, index, combination, record in writes:
        for field, value in enumerate(leaves(record)):
            if not (combination == "add" and isinstance(value, float) and value == 0):
                stores.append((value, len(accesses), field))
        accesses.append(Access(len(inputs) + number, index, combination=combination))

    counted = accesses[0].table if accesses[0].index is None else accesses[0].index
    program = Program(counted, tuple(accesses), tuple(outputs), instructions_of(loads, stores))
    tensors = Stage(function.__name__, program)(*inputs, return_list=True)
    answer = tuple(map(RecordTable, tensors, forms))
    return answer if several else answer[0]
