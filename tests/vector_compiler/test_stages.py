from typing import NamedTuple

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from firebayes.vector_compiler import maths
from firebayes.vector_compiler.kernels import elimination_plan, look_up, solve_network
from firebayes.vector_compiler.machine_code import WORTH_SKIPPING
from firebayes.vector_compiler.program import optional_parts
from firebayes.vector_compiler.stage import Gathered, Rows, each
from firebayes.vector_compiler.tables import RecordTable


class Pair(NamedTuple):
    x: float = 0.0
    y: float = 0.0


def functions(own, other):
    values = (maths.exp(own.x), maths.log(own.y), maths.arctan(own.y), maths.sqrt(own.y) / other.y)
    return values, (own.x, -own.x), maths.where(own.x > other.x, own.x, abs(other.x))


@pytest.mark.parametrize("mode", ["NUMBA", "FAST_COMPILE"])
def test_a_stage_gathers_computes_and_scatters_as_numpy_does(mode):
    own, other = RecordTable.declare("own", Pair()), RecordTable.declare("other", Pair())
    first, second = pt.lvector("first"), pt.lvector("second")
    into = (
        Rows(),
        Gathered(other.tensor, (first, second)),
        Gathered(other.tensor, first, "maximum"),
    )
    outputs = [table.tensor for table in each(functions, own, other[first], into=into)]
    function = pytensor.function([own.tensor, other.tensor, first, second], outputs, mode=mode)

    rng = np.random.default_rng(0)
    x, y = rng.uniform(-90, 90, (500, 16)), 10.0 ** rng.uniform(-20, 20, (500, 16))
    y[:250] = rng.uniform(0.01, 5, (250, 16))
    others, (a, b) = rng.uniform(1, 2, (7, 2, 16)), rng.integers(7, size=(2, 500))
    values, net, largest = function(np.stack([x, y], axis=1), others, a, b)

    expected = np.stack([np.exp(x), np.log(y), np.arctan(y), np.sqrt(y) / others[a, 1]], axis=1)
    np.testing.assert_allclose(values, expected, rtol=1e-9)
    for row in range(7):
        np.testing.assert_allclose(net[row, 0], x[a == row].sum(0) - x[b == row].sum(0), atol=1e-9)
        chosen = np.where(x > others[row, 0], x, others[row, 0])[a == row]
        np.testing.assert_array_equal(largest[row, 0], chosen.max(axis=0))


@pytest.mark.parametrize("mode", ["NUMBA", "FAST_COMPILE"])
def test_a_stage_may_replace_some_rows_of_a_table(mode):
    table, rows = RecordTable.declare("table", Pair()), pt.lvector("rows")
    swapped = each(lambda own: Pair(own.y, own.x), table[rows], into=Gathered(table, rows, None))
    function = pytensor.function([table.tensor, rows], swapped.tensor, mode=mode)
    values = np.random.default_rng(0).random((3, 2, 8))
    np.testing.assert_array_equal(function(values, [1]), [values[0], values[1, ::-1], values[2]])
    np.testing.assert_array_equal(function(values, np.zeros(0, int)), values)


@pytest.mark.parametrize("mode", ["NUMBA", "FAST_COMPILE"])
def test_a_long_choice_is_right_whether_none_some_or_all_lanes_of_a_vector_take_it(mode):
    def choices(alike, own, xp=maths):
        series = maths.polynomial(np.arange(1.0, 12).tolist(), own.x)
        first = xp.where(own.y > 0, series * alike.x, own.x)
        inner = xp.where(own.x > 0.5, maths.polynomial([3.0, 1, 4, 1, 5, 9, 2, 6], first), alike.y)
        return first, xp.where(own.y > 0, series + inner, -first)

    alike, own = RecordTable.declare("alike", Pair()), RecordTable.declare("own", Pair())
    result = each(choices, alike, own).tensor
    assert max(map(len, optional_parts(result.owner.op.program).values())) >= WORTH_SKIPPING
    values = np.random.default_rng(0).random((2, 24))
    values[1, :12] *= -1
    single = np.full((1, 2, 8), [[2.0], [7.0]])  # one vector, which stands for all three
    found = pytensor.function([alike.tensor, own.tensor], result, mode=mode)(single, values[None])
    np.testing.assert_allclose(found[0], choices(Pair(2, 7), Pair(*values), np), rtol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_the_network_solver_agrees_with_a_dense_solve(seed):
    rng = np.random.default_rng(seed)
    rooms, sides = 6, 3
    links = np.array([rng.choice(rooms + 1, 2, replace=False) for _ in range(8)])
    between, within = rng.random((8, 2, 2, 2)), rng.random((rooms, 2, 2))
    within[:, [0, 1], [0, 1]] += 40
    sources, outside = rng.random((rooms, 2 * sides, 1)), rng.random((1, 2 * sides, 1))
    sources[:, [1, 2, 4, 5]] = outside[:, [2, 5]] = 0  # one comes only from outside, and one never
    full = np.zeros((rooms + 1, 2, rooms + 1, 2))  # from, to
    for (first, second), (forward, backward) in zip(links, between, strict=True):
        full[first, :, second] -= forward
        full[second, :, first] -= backward
    for room in range(rooms):
        full[room, :, room] = within[room] * (2 * np.eye(2) - 1)
    full = full.reshape(2 * rooms + 2, -1).T[: 2 * rooms]
    known = sources.reshape(-1, sides) - full[:, -1:] * outside[0, sides:, 0]

    tables = (within.reshape(rooms, 4, 1), between.reshape(8, 8, 1), sources, outside)
    solved = solve_network.function(*tables, links, *elimination_plan(rooms, links, zones=2))
    np.testing.assert_allclose(
        solved[:rooms].reshape(-1, sides), np.linalg.solve(full[:, :-2], known)
    )


def test_curves_are_interpolated_for_each_run_and_held_at_their_ends():
    curves = np.array([[0.0, 10], [1, 30], [4, 20]])  # (times, runs)
    positions, runs = np.array([-5, 0.5, 1.25, 9]), np.array([1, 0, 1, 0])
    places = np.array([[[1, 3, 2], [0, 1, 1]]])
    found = look_up.function(positions[None, None], np.append(7.0, curves), places, runs)
    np.testing.assert_allclose(found[0], [[10, 0.5, 27.5, 4], [7] * 4])
