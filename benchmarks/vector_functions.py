"""What the vector compiler's own functions save: the two-zone model's time with LLVM's instead.

Usage: FIREBAYES_NIST=FOLDER python benchmarks/vector_functions.py [exp log arctan]

Each function is replaced in turn, which takes a compilation; "exp+log" replaces two at once.
The figures are ratios of processor time, each the least of several alternating rounds. Only a run
with no arguments writes them into the manual.
"""

import os
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np
from figures import publish, table

from firebayes.fire_models import code_cache
from firebayes.fire_models.batch import run_batch
from firebayes.fire_models.compiled import Compiled, compiled
from firebayes.fire_models.contract import Probe
from firebayes.fire_models.two_zone import runner
from firebayes.fire_models.two_zone.equations import graph
from firebayes.fire_models.two_zone.model import TwoZone
from firebayes.vector_compiler import linking
from firebayes.vector_compiler.vector_code import VectorCode

CASES = ["Steckler_Compartment/Steckler_010.in", "ATF_Corridors/ATF_Corridors_240_kW.in"]
ROUNDS = 5
PLAIN = {  # LLVM turns these into a call of the C library for each lane
    "exp": lambda code, x: code.intrinsic("exp", x),
    "log": lambda code, x: code.intrinsic("log", x),
    "arctan": lambda code, x: code.intrinsic("atan", x),
}


def timed(solver, case, runs=2048):
    """The processor time (s) and the temperatures of a batch in which each run has its own HRR."""
    scales = {f"FIRE.{name}.HRR_SCALE": "size" for name in TwoZone(file=case).fires}
    model = TwoZone(file=case, set=scales)
    probes = [Probe("upper_temperature", room=name) for name in model.rooms]
    sizes = np.linspace(0.8, 1.2, runs)[:, None]
    with patch.object(runner, "compiled", lambda *_, **__: solver):
        start = time.process_time()
        found = run_batch(model, probes, sizes, sizes[:, :0])
        assert np.isfinite(found).all()
        return time.process_time() - start, np.asarray(found)


def solver_with_plain(names, case):
    with ExitStack() as stack:
        # The disk cache's key comes from the source, which a patch does not change.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(patch.object(code_cache, "code_folder", lambda: folder))
        stack.enter_context(patch.dict(linking._COMPILED, clear=True))
        for name in names:
            stack.enter_context(patch.object(VectorCode, name, PLAIN[name]))
        solver = Compiled(graph.build, trusted=True)
        timed(solver, case, runs=1)
        solver.stages = dict(linking._COMPILED)  # their code must outlive the patch
    return solver


def main():
    cases = [Path(os.environ["FIREBAYES_NIST"], "validation", name) for name in CASES]
    own = compiled(graph.build, trusted=True)
    rows = []
    for replaced in sys.argv[1:] or PLAIN:
        rows.append([f"`{replaced}`"])
        plain = solver_with_plain(replaced.split("+"), cases[0])
        for case in cases:
            ours, theirs = (timed(solver, case)[1] for solver in (own, plain))
            if np.array_equal(ours, theirs):
                sys.exit(f"the results are the same to the last bit: {replaced} was not replaced")
            np.testing.assert_allclose(ours, theirs, rtol=1e-4, equal_nan=False)
            rounds = [(timed(own, case)[0], timed(plain, case)[0]) for _ in range(ROUNDS)]
            before, after = np.min(rounds, axis=0)
            print(f"plain {replaced:16}{case.stem:24}{after / before:5.2f} times as long")
            rows[-1].append(f"{after / before:.2f}")
    if not sys.argv[1:]:
        publish(__file__, "ratios", table(["Replaced", *(case.stem for case in cases)], rows))


if __name__ == "__main__":
    main()
