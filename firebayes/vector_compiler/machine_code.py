"""A stage's program as a Numba function: two loops around its vector code."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from pytensor.graph.basic import Apply

from firebayes.internals import cgutils, compile_numba_function_src, numba_njit
from firebayes.vector_compiler.linking import compiled_apart
from firebayes.vector_compiler.program import Access, Program, operands_of, optional_parts
from firebayes.vector_compiler.vector_code import REAL, WIDTH, VectorCode, real

WORTH_SKIPPING = 12  # instructions; fewer cost less than asking whether any lane needs them

_ALLOCATIONS = {
    "copy": "{out} = {source}.copy() if count else {source}",
    "zeros": "{out} = np.zeros((len({source}), {fields}, lanes))",
    "rows": "{out} = np.empty((count, {fields}, lanes))",
    "tail": "{out} = with_tail(count, {source})",
}


@numba_njit
def _with_tail(count: int, tail: Any) -> Any:
    table = np.empty((count + len(tail), tail.shape[1], tail.shape[2]))
    for row, field in np.ndindex(tail.shape[:2]):
        for lane in range(tail.shape[2]):
            table[count + row, field, lane] = tail[row, field, lane]
    return table


def numba_function(program: Program, node: Apply, key: str) -> Callable[..., Any]:
    """The function that allocates a stage's outputs and runs its loops."""
    inputs = [f"in{number}" for number in range(len(node.inputs))]
    outputs = [f"out{number}" for number in range(len(program.outputs))]
    widths = "".join(f", in{n}.shape[2]" for n, each in enumerate(node.inputs) if each.ndim == 3)
    lines = [f"count, lanes = len(in{program.counted}), max(0{widths})"]
    for name, (fields, start, source) in zip(outputs, program.outputs, strict=True):
        lines.append(_ALLOCATIONS[start].format(out=name, source=f"in{source}", fields=fields))
    lines.append(f"loops(count, lanes // {WIDTH}, {', '.join(inputs + outputs)})")
    lines.append(f"return {', '.join(outputs)}")
    source_code = "\n    ".join([f"def stage({', '.join(inputs)}):", *lines])
    names = {"np": np, "loops": _loops(program), "with_tail": _with_tail}
    stage = compile_numba_function_src(source_code, "stage", names)
    return compiled_apart(numba_njit(stage, inline="always"), node, key)


def _loops(program: Program) -> Any:
    @intrinsic
    def loops(_typing: Any, count: Any, blocks: Any, *arrays: Any) -> Any:
        def generate(context: Any, builder: ir.IRBuilder, _signature: Any, values: Any) -> None:
            # Most values wait on the stack, where by default many straddle two lines of the cache.
            builder.function.attributes.alignstack = 8 * WIDTH
            builder.function.attributes.add("noinline")  # llvmlite writes nothing for an empty set
            members = cgutils.unpack_tuple(builder, values[2])
            unboxed = [
                context.make_array(kind)(context, builder, member)
                for kind, member in zip(arrays, members, strict=True)
            ]
            with cgutils.for_range(builder, values[0]) as row:
                rows = [_row(builder, unboxed, at, row.index) for at in program.accesses]
                with cgutils.for_range(builder, values[1]) as block:
                    _emit_body(builder, program, [_block(builder, x, block.index) for x in rows])

        return types.void(count, blocks, types.StarArgTuple.from_types(arrays)), generate

    return loops


def _row(builder: ir.IRBuilder, arrays: Sequence[Any], access: Access, row: Any) -> tuple:
    """Where the row starts, and how many vectors each of its fields has."""
    if access.is_shared:
        row = row.type(0)
    elif access.index is not None:
        row = builder.load(builder.gep(arrays[access.index].data, [row]))
    table = arrays[access.table]
    _, fields, lanes = cgutils.unpack_tuple(builder, table.shape)
    start = builder.gep(table.data, [builder.mul(row, builder.mul(fields, lanes))])
    return builder.bitcast(start, REAL.as_pointer()), builder.udiv(lanes, lanes.type(WIDTH))


def _block(builder: ir.IRBuilder, row: tuple, block: Any) -> tuple:
    """A table of a single vector stands for all blocks of lanes, and so stays in the cache."""
    start, stride = row
    is_single = builder.icmp_unsigned("==", stride, stride.type(1))
    return builder.gep(start, [builder.select(is_single, block.type(0), block)]), stride


def _emit_body(builder: ir.IRBuilder, program: Program, blocks: Sequence[tuple]) -> None:
    code = VectorCode(builder)

    def address(access: int, field: int) -> Any:
        start, stride = blocks[access]
        return builder.gep(start, [builder.mul(stride, stride.type(field))])

    instructions, values = program.instructions, {}

    def emit(place: int) -> None:
        operation, *operands = instructions[place]
        if operation == "constant":
            values[place] = real(operands[0])
        elif operation == "load":
            values[place] = builder.load(address(*operands), align=8)
        elif operation == "store":
            value, pointer = values[operands[0]], address(*operands[1:])
            if combination := program.accesses[operands[1]].combination:
                value = code.emit(combination, value, builder.load(pointer, align=8))
            builder.store(value, pointer, align=8)
        else:
            values[place] = code.emit(operation, *(values[operand] for operand in operands))

    def emit_if_any(condition: Any, places: list[int]) -> None:
        """Those `places` that can be worked out by now. If skipped, they are never chosen."""
        before, done = builder.block, []
        flags = builder.bitcast(condition, ir.IntType(WIDTH))
        with builder.if_then(builder.icmp_unsigned("!=", flags, flags.type(0))):
            for place in places:
                if place not in values and set(operands_of(instructions[place])) <= values.keys():
                    emit(place)
                    done.append(place)
            within = builder.block
        for place in done:
            merged = builder.phi(values[place].type)
            merged.add_incoming(values[place], within)
            merged.add_incoming(ir.Constant(merged.type, None), before)
            values[place] = merged

    parts = {key: x for key, x in optional_parts(program).items() if len(x) >= WORTH_SKIPPING}
    optional = {place for places in parts.values() for place in places}
    for place in (n for n, instruction in enumerate(instructions) if instruction[0] == "constant"):
        emit(place)
    for place, (operation, *operands) in enumerate(instructions):
        if place not in optional:
            if operation == "switch" and operands[1] not in values:
                emit_if_any(values[operands[0]], parts[operands[0]])
            emit(place)
