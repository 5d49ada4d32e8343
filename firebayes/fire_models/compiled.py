"""Compile each graph once, as a function that any number of threads may call.

PyTensor keeps the machine code on disk, keyed on the graph, so later processes only load it.
"""

from collections.abc import Callable, Hashable, Sequence
from contextlib import ExitStack, suppress
from functools import cache, partial
from typing import Any

import numba
import numpy as np
import pytensor

from firebayes.arrays import Tensor
from firebayes.fire_models.code_cache import compiling, known_keys, remember_keys
from firebayes.fire_models.threads import graph_lock, stop_if_abandoned
from firebayes.internals import (
    CACHED_SRC_FUNCTIONS,
    compile_numba_function_src,
    event,
    numba_njit,
)
from firebayes.progress import notice, progress_bar
from firebayes.vector_compiler import linking

type GraphBuilder = Callable[..., tuple[Sequence[Tensor], Sequence[Tensor]]]

# With fast-math, code that a worker loads from disk rounds differently from code just compiled.
_FLAGS = {"numba__fastmath": False}
_say_once = cache(notice)


class _CompilationNotice(event.Listener):
    """Speaks once if Numba has to compile, and not when it finds the code on disk."""

    def __init__(self, shown: ExitStack) -> None:
        self.shown, self.given = shown, False

    def on_start(self, _event: event.Event) -> None:
        stop_if_abandoned()
        if not self.given:
            self.given = True
            _say_once("Compiling the fire model. This takes a minute, and is kept for next time.")
            self.shown.enter_context(progress_bar("Compiling the fire model"))

    def on_end(self, _event: event.Event) -> None:
        pass


@cache
def compiled(build: GraphBuilder, *options: Hashable, trusted: bool = False) -> "Compiled":
    """The compiled function of ``inputs, outputs = build(*options)``.

    `build` is a module-level function, and `options` are plain values that change the graph.
    A `trusted` function skips checking its arguments, which must be C arrays of the exact types.
    If it has no options, its code is found on disk without building the graph.
    """
    name = f"{build.__module__}.{build.__qualname__}"
    is_fixed = trusted and not options and name.startswith("firebayes.")
    return Compiled(partial(build, *options), trusted, name if is_fixed else None)


class Compiled:
    """Compiles on its first call, for the types of those arguments.

    The `name`, if any, is of a graph that only a change to firebayes' own source can alter.
    """

    def __init__(self, build: GraphBuilder, trusted: bool = False, name: str | None = None) -> None:
        self._build, self._trusted, self._name = build, trusted, name
        self._inputs: Sequence[Tensor] = ()
        self._code: Any = None

    def __call__(self, *arguments: Any) -> list[Any]:
        stop_if_abandoned()
        if self._code is None:
            with (
                graph_lock,
                compiling(),
                pytensor.config.change_flags(**_FLAGS),
                ExitStack() as shown,
                event.install_listener("numba:compile", _CompilationNotice(shown)),
            ):
                self._code = self._code or self._loaded(arguments) or self._built(arguments)
        return list(self._code(*self._checked(arguments)))

    def _checked(self, arguments: Sequence[Any]) -> Sequence[Any]:
        """Numba would compile anew for each other layout of an array."""
        if self._trusted:
            return arguments
        given = zip(self._inputs, arguments, strict=True)
        return [np.require(x.type.filter(value), requirements=["C", "W"]) for x, value in given]

    def _loaded(self, arguments: Sequence[Any]) -> Any:
        """Building the two-zone model's graph, only to learn its keys, would take over a second."""
        if self._name and (known := known_keys(self._name)):
            with suppress(numba.TypingError):  # some code is gone, and there is no graph to compile
                for key, arrays in known["apart"]:
                    linking.load(key, arrays)
                return _entry(None, known["graph"], arguments)
        return None

    def _built(self, arguments: Sequence[Any]) -> Any:
        self._inputs, outputs = self._build()
        function = pytensor.function(list(self._inputs), list(outputs), on_unused_input="ignore")
        wrapper = function.vm.jit_fn.py_func
        key = CACHED_SRC_FUNCTIONS.get(wrapper)
        graph = wrapper.__globals__["jitable_func"] if key else numba_njit(wrapper)
        code = _entry(graph, key, self._checked(arguments))
        if self._name and key:
            remember_keys(self._name, {"graph": key, "apart": linking.RECIPES})
        return code


def _entry(graph: Any, key: str | None, arguments: Sequence[Any]) -> Any:
    """Takes the place of PyTensor's own entry to the graph, which holds Python's global lock."""
    text = "def run_graph(*arguments): return graph(*arguments)"
    scope = {"__name__": __name__, "graph": graph}  # cached code imports the module that it names
    source = compile_numba_function_src(text, "run_graph", scope, cache_key=key)
    # Only Python calls it, and an entry for C would add seconds to the first start.
    options = {"final_function": True, "no_cfunc_wrapper": True, "nogil": True}
    code = numba_njit(source, cache=bool(key), **options)
    code.compile((numba.typeof(tuple(arguments)),))
    code.disable_compile()
    return code
