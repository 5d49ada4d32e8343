"""What a stage does, as plain data, and the same work done by NumPy."""

from typing import Any, Literal, NamedTuple

import numpy as np
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.scalar import as_scalar

from firebayes.arrays import FloatArray
from firebayes.vector_compiler.tables import Scalar

type Combination = Literal["add", "maximum", "minimum"]

_NUMPY_NAMES = {"sub": "subtract", "mul": "multiply", "truediv": "divide", "neg": "negative"}
_NUMPY_NAMES |= {"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"}
_NUMPY_NAMES |= {"switch": "where"}


class Access(NamedTuple):
    """Where a record is read or written. Numbers count the Op's inputs and then its outputs."""

    table: int
    # A vector that picks the row; otherwise it is the stage's own row
    index: int | None = None  # type: ignore[assignment]
    is_shared: bool = False
    combination: Combination | None = None  # with what is there already


class OutputStart(NamedTuple):
    """How an output table starts: a `copy` of an input, `zeros` with as many rows, one row for each
    of the stage's `rows`, or those rows and then the input as a `tail`."""

    fields: int
    start: Literal["copy", "zeros", "rows", "tail"]
    source: int | None = None


class Program(NamedTuple):
    """A stage. Each instruction is (operation, *operands), and operands count instructions."""

    counted: int  # the input whose length is the number of rows
    accesses: tuple[Access, ...]
    outputs: tuple[OutputStart, ...]
    instructions: tuple[tuple[Any, ...], ...]


def instructions_of(
    loads: dict[Scalar, tuple[int, int]], stores: list[tuple[Scalar, int, int]]
) -> tuple[tuple[Any, ...], ...]:
    """A scalar graph as straight-line code. Loads and stores name an access and a field."""
    instructions: list[tuple[Any, ...]] = []
    known: dict[tuple[Any, ...], int] = {}
    places: dict[Scalar, int] = {}

    def emit(*instruction: Any) -> int:
        if instruction not in known:
            known[instruction] = len(instructions)
            instructions.append(instruction)
        return known[instruction]

    def place(variable: Scalar) -> int:
        if isinstance(variable, Constant):
            return emit("constant", float(variable.data))
        return emit("load", *loads[variable]) if variable in loads else places[variable]

    for value, access, field in stores:
        value = as_scalar(value)
        for node in toposort([value], blockers=places):
            operation = type(node.op).__name__.lower()
            operands = [place(operand) for operand in node.inputs]
            places[node.out] = emit(operation, *operands)
        instructions.append(("store", place(value), access, field))
    return tuple(instructions)


def operands_of(instruction: tuple[Any, ...]) -> tuple[int, ...]:
    """The earlier instructions whose values this one takes."""
    operation = instruction[0]
    return (
        ()
        if operation in ("constant", "load")
        else instruction[1 : 2 if operation == "store" else None]
    )


def optional_parts(program: Program) -> dict[int, list[int]]:
    """For each condition, the instructions whose values are chosen only where it holds."""
    needed_if: dict[int, int | None] = {}
    for place, instruction in reversed(list(enumerate(program.instructions))):
        own = needed_if.setdefault(place, None)
        for position, operand in enumerate(operands_of(instruction)):
            is_choice = instruction[0] == "switch" and position == 1 and own is None
            condition = instruction[1] if is_choice else own
            needed_if[operand] = (
                condition if needed_if.get(operand, condition) == condition else None
            )
    parts: dict[int, list[int]] = {}
    for place, condition in sorted(needed_if.items()):
        if condition is not None and program.instructions[place][0] != "constant":
            parts.setdefault(condition, []).append(place)
    return parts


def run_with_numpy(program: Program, inputs: list[Any]) -> list[FloatArray]:
    """The outputs, without any compilation: slow, and the reference for the machine code."""
    count, lanes = len(inputs[program.counted]), max(x.shape[2] for x in inputs if x.ndim == 3)
    inputs = [np.tile(x, lanes // x.shape[2]) if x.ndim == 3 else x for x in inputs]
    outputs = []
    for fields, start, source in program.outputs:
        given = np.empty((0, fields, lanes)) if source is None else inputs[source]
        if start in ("rows", "tail"):
            outputs.append(np.concatenate([np.empty((count, fields, lanes)), given]))
        else:
            zeros = np.zeros((len(given), fields, lanes))
            outputs.append(given.copy() if start == "copy" else zeros)
    arrays = [*inputs, *outputs]

    def rows(access: Access) -> Any:
        if access.index is not None:
            return arrays[access.index]
        return np.zeros(count, int) if access.is_shared else np.arange(count)

    values: list[Any] = []
    for operation, *operands in program.instructions:
        value = None
        if operation == "constant":
            value = operands[0]
        elif operation == "load":
            access = program.accesses[operands[0]]
            value = arrays[access.table][rows(access), operands[1]]
        elif operation == "store":
            access = program.accesses[operands[1]]
            column = arrays[access.table][:, operands[2]]
            if access.combination is None:
                column[rows(access)] = values[operands[0]]
            else:
                getattr(np, access.combination).at(column, rows(access), values[operands[0]])
        else:
            function = getattr(np, _NUMPY_NAMES.get(operation, operation))
            value = function(*(values[operand] for operand in operands))
        values.append(value)
    return outputs
