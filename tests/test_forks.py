import os
import sys
import time
from contextvars import copy_context

import psutil
import pytest
import xarray as xr

import firebayes as fb
from firebayes import forks


@pytest.fixture
def forking(monkeypatch):
    """Calls a function where forks are allowed."""
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two cores on Linux")
    monkeypatch.setattr(forks, "MOST_MEMORY", float("inf"))
    (context := copy_context()).run(forks.allow_forks)
    return context.run


def answer_of(work):
    with forks.meanwhile(work) as answer:
        return answer()


def test_work_is_forked_only_where_that_is_allowed(forking):
    assert forking(answer_of, os.getppid) == os.getpid() == answer_of(os.getpid)


def test_an_error_in_a_fork_is_raised_here(forking, tmp_path):
    with pytest.raises(FileNotFoundError):
        forking(answer_of, (tmp_path / "missing").read_text)


def test_items_are_shared_out_and_answered_in_order(forking):
    def slow(item):
        time.sleep(0.1)
        return item, os.getpid()

    items, workers = zip(*forking(forks.shared_out, slow, range(20)), strict=True)
    assert items == tuple(range(20)) and len(set(workers)) == 2
    assert forks.shared_out(abs, [-1, -2]) == [1, 2] and forks.shared_out(abs, []) == []


def test_the_items_of_a_fork_that_dies_are_done_here(forking):
    here = os.getpid()

    def deadly(item):
        if os.getpid() != here:
            os._exit(1)
        time.sleep(0.1)
        return item

    assert forking(forks.shared_out, deadly, range(5)) == list(range(5))


def test_an_interruption_ends_the_fork(forking):
    def interrupted():
        with forks.meanwhile(lambda: time.sleep(600)):
            raise KeyboardInterrupt

    before = set(psutil.Process().children())
    with pytest.raises(KeyboardInterrupt):
        forking(interrupted)
    assert set(psutil.Process().children()) <= before


def test_a_result_saved_on_two_cores_is_the_same(forking, tmp_path):
    result = fb.calibrate({"measured": [50, 80, 110, 150], "predicted": [62, 90, 140, 170]})
    page = forking(result.save, tmp_path / "two").read_text("utf-8")
    assert page.count("data:image/svg") > 1
    assert page == result.save(tmp_path / "one").read_text("utf-8")
    xr.testing.assert_identical(*(fb.load_result(tmp_path / x).data for x in ("one", "two")))
