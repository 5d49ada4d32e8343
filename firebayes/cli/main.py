"""The ``firebayes`` command."""

import argparse
import gc
import importlib
import pkgutil
import sys
from collections.abc import Sequence
from importlib.metadata import version

from firebayes.cli import commands
from firebayes.errors import InputError
from firebayes.forks import allow_forks


def build_parser() -> argparse.ArgumentParser:
    """Each module of `commands` is one command, with `add_arguments` and `execute`.

    `execute` takes the arguments as keywords. Most go on unchanged to the job of the same name.
    """
    parser = argparse.ArgumentParser(
        prog="firebayes",
        description="Probabilistic fire safety analysis with calibrated model error.",
    )
    parser.add_argument("--version", action="version", version=version("firebayes"))
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        command = subparsers.add_parser(found.name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def main(argv: Sequence[str] | None = None, is_alone: bool = False) -> int:
    """Run one command. The exit status is 0 when done, 2 for bad input and 1 otherwise.

    If it `is_alone` in its process, it may fork that.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows code page lacks δ and σ
            stream.reconfigure(errors="replace")
    arguments = vars(build_parser().parse_args(argv))
    if is_alone and arguments.get("jobs") != 1:
        allow_forks()
    try:
        return arguments.pop("execute")(**arguments) or 0
    except InputError as error:
        return _stop(f"error: {error}", 2)
    except OSError as error:
        return _stop(f"error: {error}", 1)
    except KeyboardInterrupt:
        return _stop("interrupted", 1)


def program() -> int:
    """`main` in a process of its own."""
    # The libraries make millions of lasting objects as they load. Searching those for garbage
    # again and again, and once more on the way out, takes a quarter of a short command's time.
    gc.set_threshold(2_000_000)
    gc.callbacks.append(lambda *_: gc.set_threshold(100_000, 20, 100))  # from the first search on
    status = main(is_alone=True)
    gc.freeze()
    return status


def _stop(message: str, status: int) -> int:
    sys.stderr.write(f"firebayes: {message}\n")
    return status
