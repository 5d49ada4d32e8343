"""A second core for work such as plots, which is Python and so gains nothing from threads.

A fork starts at once, with everything loaded. It is safe only on Linux, and only the command line
asks for one, since it knows what else its process does. Elsewhere the same work is done in turn.
"""

import mmap
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar

import psutil
from threadpoolctl import threadpool_limits

MOST_MEMORY = 600e6  # bytes of a process that is forked, which may then take twice as much

_allowed: ContextVar[bool] = ContextVar("allowed", default=False)


def allow_forks() -> None:
    _allowed.set(sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1)


@contextmanager
def meanwhile[Answer](
    work: Callable[[], Answer], most_memory: float | None = None
) -> Iterator[Callable[[], Answer]]:
    """Start `work`, whose changes to memory may be lost. Yields the function that gives its answer.

    It may show no progress. Work that fails in a fork is done again here, and raises its error.
    """
    if not _allowed.get() or psutil.Process().memory_info().rss > (most_memory or MOST_MEMORY):
        yield work
        return
    reading, writing = os.pipe()
    # Threads of the matrix library spin as they wait. Two sets of them are ten times slower.
    with os.fdopen(reading, "rb") as source, os.fdopen(writing, "wb") as sink, threadpool_limits(1):
        child = None
        # Python warns of the progress bar's thread, whose locks the work never takes.
        with suppress(OSError), warnings.catch_warnings(action="ignore"):
            child = os.fork()
        if child == 0:
            try:
                source.close()
                pickle.dump(work(), sink)
                sink.flush()
            finally:
                os._exit(0)
        sink.close()

        def answer() -> Answer:
            with suppress(EOFError, pickle.UnpicklingError):
                return pickle.load(source)
            return work()

        try:
            yield answer
        finally:
            if child:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def shared_out[Item, Answer](work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """`work` on each item, by this process or a fork, whichever is free first."""

    def take_turns() -> dict[int, Answer]:
        found = {}
        for number, item in enumerate(items):
            if not is_taken[number]:  # if both take it at once, only time is lost
                is_taken[number] = True
                found[number] = work(item)
        return found

    with mmap.mmap(-1, len(items) + 1) as is_taken, meanwhile(take_turns) as others:
        found = take_turns() | others()
    # A fork that failed has left its items undone.
    return [found[number] if number in found else work(item) for number, item in enumerate(items)]
