"""The few steps that are not the same arithmetic in every row: solving, looking up, picking."""

import inspect
from collections.abc import Callable
from hashlib import sha256
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from firebayes.arrays import FloatArray, IntArray, Tensor
from firebayes.internals import numba_njit, register_funcify_and_cache_key
from firebayes.vector_compiler import linking


class Kernel(Op):
    """A plain loop over arrays, compiled by Numba, whose result has `ndim` axes."""

    __props__ = ("function", "ndim")

    def __init__(self, function: Callable[..., FloatArray], ndim: int) -> None:
        self.function = function
        self.ndim = ndim

    def __str__(self) -> str:
        return f"Kernel{{{self.function.__name__}}}"

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(self, list(inputs), [pt.tensor(dtype="float64", shape=(None,) * self.ndim)])

    def perform(self, node: Apply, inputs: list[Any], storage: list[list[Any]]) -> None:
        storage[0][0] = self.function(*inputs)


@register_funcify_and_cache_key(Kernel)
def _compile_kernel(op: Kernel, node: Apply, **_: Any) -> tuple[Callable[..., Any], str]:
    # Cached code imports its function's module, so a moved function must not find it.
    sources = (op.function.__module__, inspect.getsource(op.function), inspect.getsource(linking))
    key = sha256(f"{sources}{[x.type for x in node.inputs]}".encode()).hexdigest()
    kernel = numba_njit(op.function, fastmath=False, error_model="numpy")
    return linking.compiled_apart(kernel, node, key), key


def elimination_plan(rooms: int, links: IntArray, zones: int) -> tuple[IntArray, IntArray]:
    """For `solve_network`: the order of the unknowns, and a slot for each non-zero of the matrix.

    The room with the fewest neighbours goes first, so that little fills in. Zeros have slot -1.
    """
    joined = np.eye(rooms + 1, dtype=bool)
    joined[links[:, 0], links[:, 1]] = joined[links[:, 1], links[:, 0]] = True
    joined = joined[:rooms, :rooms]
    left = np.ones(rooms, bool)
    order: list[int] = []
    for _ in range(rooms):
        room = int(np.argmin(np.where(left, (joined & left).sum(axis=1), rooms + 1)))
        left[room] = False
        joined[np.ix_(joined[room] & left, joined[room] & left)] = True
        order += range(room * zones, (room + 1) * zones)
    used = np.kron(joined, np.ones((zones, zones), bool))
    return np.array(order), np.where(used, np.cumsum(used).reshape(used.shape) - 1, -1)


def _solve_network(
    within: FloatArray,
    between: FloatArray,
    sources: FloatArray,
    outside: FloatArray,
    links: IntArray,
    order: IntArray,
    slots: IntArray,
) -> FloatArray:
    """Solve dᵢxᵢ − Σⱼ wⱼᵢxⱼ = sᵢ for the zones of all rooms, by sparse Gaussian elimination.

    `within` holds each room's [from, to] weights, with d on their diagonal. `between` holds each
    link's weights, forward and then backward. The known x `outside` becomes the last row.
    Diagonal dominance makes pivoting needless, and keeps x positive if the sources are.
    """
    zones, lanes, size = int(np.sqrt(within.shape[1])), within.shape[2], len(order)
    rooms, sides = size // zones, sources.shape[1] // zones
    # Rows are indexed and never sliced, since each view would cost more than its arithmetic.
    inflows, outer = slots[-1, -1] + 1, size + zones - 1  # the outside is all lower layer
    matrix = np.zeros((inflows + size, lanes))  # d and +w, and then each zone's w from outside
    # What elimination does to the sources: (target, slot, source) adds a multiple of one zone's to
    # another's, or multiplies it if they are the same.
    moves = [(0, 0, 0) for _ in range(0)]  # from which Numba knows the type

    for room in range(rooms):
        for pair in range(zones * zones):
            slot = slots[room * zones + pair % zones, room * zones + pair // zones]
            for lane in range(lanes):
                matrix[slot, lane] = within[room, pair, lane]
    is_open = np.zeros(size, np.bool_)
    for link in range(len(links)):
        for field in range(2 * zones * zones):
            backward, pair = divmod(field, zones * zones)
            source = links[link, backward] * zones + pair // zones
            target = links[link, 1 - backward] * zones + pair % zones
            if target >= size or size <= source < outer:
                continue
            slot = inflows + target if source == outer else slots[target, source]
            for lane in range(lanes):
                matrix[slot, lane] += between[link, field, lane]
            if source == outer and not is_open[target]:
                is_open[target] = True
                moves.append((target, slot, source))

    for step in range(size):
        pivot = order[step]
        inverse = slots[pivot, pivot]
        for lane in range(lanes):
            matrix[inverse, lane] = 1 / matrix[inverse, lane]
        for later in range(step + 1, size):
            row = order[later]
            factor = slots[row, pivot]
            if factor < 0:
                continue
            for lane in range(lanes):
                matrix[factor, lane] *= matrix[inverse, lane]
            moves.append((row, factor, pivot))
            for other in range(step + 1, size):
                slot, weight = slots[row, order[other]], slots[pivot, order[other]]
                sign = -1.0 if other == later else 1.0  # add to a weight, take from a diagonal
                for lane in range(lanes if weight >= 0 else 0):
                    matrix[slot, lane] += sign * matrix[factor, lane] * matrix[weight, lane]
    for step in range(size - 1, -1, -1):
        for later in range(size - 1, step - 1, -1):
            slot = slots[order[step], order[later]]
            if slot >= 0:
                moves.append((order[step], slot, order[later]))

    x, known = np.empty(((size + zones) * sides, lanes)), sources.reshape(-1, lanes)
    for side in range(sides):
        is_present = False  # most fires make none of most species
        for zone in range(size + zones):
            place = zone * sides + side
            for lane in range(lanes if zone < size else 0):
                x[place, lane] = known[place, lane] + 0.0  # never −0, whether it is solved or not
                is_present |= known[place, lane] != 0
            for lane in range(lanes if zone >= size else 0):
                x[place, lane] = outside[0, place - size * sides, lane]
                is_present |= outside[0, place - size * sides, lane] != 0
        if not is_present:
            continue
        for to, slot, of in moves:
            target, source = to * sides + side, of * sides + side
            if target == source:
                for lane in range(lanes):
                    x[target, lane] *= matrix[slot, lane]
            else:
                for lane in range(lanes):
                    x[target, lane] += matrix[slot, lane] * x[source, lane]
    return x.reshape(rooms + 1, zones * sides, lanes)


def _look_up(positions: FloatArray, samples: FloatArray, places: IntArray, runs: IntArray) -> Any:
    """Interpolate curves that were sampled at even times; each row has its own clock.

    `positions` (rows, 1, lanes) counts sampling intervals. For each row and curve, `places` holds
    where its (times, runs) block starts in `samples`, and the numbers of times and of runs.
    """
    rows, curves, lanes = places.shape[0], places.shape[1], positions.shape[2]
    values = np.empty((rows, curves, lanes))
    for row in range(rows):
        for curve in range(curves):
            start, length = places[row, curve, 0], places[row, curve, 1]
            width = places[row, curve, 2]
            if length == 1 and width == 1:
                value = samples[start]
                for lane in range(lanes):
                    values[row, curve, lane] = value
                continue
            for lane in range(lanes):
                position = positions[row, 0, lane]
                position = min(position, length - 1.0) if position > 0 else 0.0
                before = int(position)
                first = start + (runs[lane] if width > 1 else 0)
                low = samples[first + before * width]
                high = samples[first + min(before + 1, length - 1) * width]
                values[row, curve, lane] = low + (high - low) * (position - before)
    return values


def _pick(places: IntArray, *tables: FloatArray) -> FloatArray:
    """The lanes at each (table, row, field) of `places`."""
    picked = np.empty((len(places), tables[0].shape[2]))
    for number in range(len(places)):
        table, row, field = tables[places[number, 0]], places[number, 1], places[number, 2]
        for lane in range(table.shape[2]):
            picked[number, lane] = table[row, field, lane]
    return picked


solve_network = Kernel(_solve_network, ndim=3)
look_up = Kernel(_look_up, ndim=3)
pick = Kernel(_pick, ndim=2)
