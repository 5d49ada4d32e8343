"""Threads for compiled fire models, which run without Python's global lock."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any

graph_lock = threading.RLock()  # PyTensor changes global settings as it compiles

_abandoned: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())
_cores: ContextVar[int] = ContextVar("cores", default=1)


@contextmanager
def thread_pool(count: int, cores_each: int = 1) -> Iterator[Callable[..., Future[Any]]]:
    """Yields ``submit(work, *arguments)``. Work that is not done by the end is given up."""
    abandoned, pool = threading.Event(), ThreadPoolExecutor(count)
    reasons = (*_abandoned.get(), abandoned)

    def submit(work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        (context := copy_context()).run(_abandoned.set, reasons)
        context.run(_cores.set, cores_each)
        return pool.submit(context.run, work, *arguments)

    try:
        yield submit
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def stop_if_abandoned() -> None:
    """Ctrl-C reaches only the main thread, so the others have to ask."""
    if any(each.is_set() for each in _abandoned.get()):
        raise CancelledError


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """Let the batch that is run while this is open have so many cores to itself."""
    token = _cores.set(count)
    try:
        yield
    finally:
        _cores.reset(token)


def own_cores() -> int:
    """How many cores the batch that is being run has to itself."""
    return _cores.get()


def on_own_cores[Item, Answer](
    work: Callable[[Item], Answer], items: Sequence[Item]
) -> list[Answer]:
    """`work` on each of the `items`, which are parts of one batch."""
    if (count := min(own_cores(), len(items))) <= 1:
        return list(map(work, items))
    with thread_pool(count) as submit:
        futures = [submit(work, item) for item in items]
        while wait(futures, timeout=1).not_done:  # Windows delivers Ctrl-C only between waits
            pass
        return [future.result() for future in futures]
