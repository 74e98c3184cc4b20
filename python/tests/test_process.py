"""Exceptions, warnings, signals, threads and forks."""

import contextlib
import io
import os
import signal
import sys
import unittest
from collections.abc import Callable
from typing import Any

import numpy as np
from support import QUICK, optional, run_script, table

import specopt

# A solve that runs no Python code of the user's, and that would take far longer than any test waits.
ENDLESS = """
import os, signal, sys, threading, time, specopt, support
data = support.table(300, 200)[0]
def endless():
    specopt.solve(data, penalty="nuclear", weight=1, solver="ecg", line_search=False, lambda_=1e-9, tol=1e-14)
"""


class Process(unittest.TestCase):
    def test_a_callbacks_exception_is_raised_as_itself(self) -> None:
        data = table()[0]
        raised: BaseException

        def fail(*_: object) -> Any:
            raise raised

        calls: list[Callable[[], object]] = [
            lambda: specopt.solve(fail, (3, 2)),
            lambda: specopt.solve(fail, (3, 2), check=True),
            lambda: specopt.solve(specopt.FactoredLoss(fail), (3, 2)),
            lambda: specopt.solve(data, entry_loss=fail),
            lambda: specopt.solve(data, f2=fail),
            lambda: specopt.solve(data, h=lambda _: 0, prox=fail),
            lambda: specopt.complete(data, progress=fail),
            lambda: specopt.robust_pca(data, progress=fail),
            lambda: specopt.phase_retrieval(specopt.Operator(fail, fail, 2), np.ones(8)),
        ]
        for raised in (LookupError(), KeyboardInterrupt(), StopIteration()):
            for call in calls:
                with self.assertRaises(BaseException) as caught:
                    call()
                self.assertIs(caught.exception, raised)

    def test_warnings_point_at_the_caller(self) -> None:
        with self.assertWarns(specopt.SpecOptWarning) as caught:
            result = specopt.complete(np.ones((5, 4)))
        self.assertEqual((caught.filename, str(caught.warning)), (__file__, result.warnings[0]))

    def test_verbose_prints_the_table(self) -> None:
        with contextlib.redirect_stderr(io.StringIO()) as printed:
            specopt.complete(table()[0], verbose=True, **QUICK)
        self.assertIn("objective", printed.getvalue())

    def test_signal_handlers_are_put_back(self) -> None:
        before = signal.getsignal(signal.SIGINT)
        specopt.complete(table()[0], **QUICK)
        self.assertIs(signal.getsignal(signal.SIGINT), before)

    def test_the_gil_is_released(self) -> None:
        # Off the main thread the solve has no callback, so it could not give the GIL up by running Python code.
        script = (
            "threading.Thread(target=endless, daemon=True).start(); time.sleep(0.5); print(threading.active_count())"
        )
        self.assertEqual(run_script(ENDLESS + script), "2")

    @unittest.skipUnless(os.name == "posix", "they need POSIX")
    def test_a_signals_exception_ends_a_solve(self) -> None:
        script = """
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGTERM, lambda *_: sys.exit())
def asleep():
    specopt.solve(lambda x: time.sleep(1000), (2, 2))
for number, work in [(signal.SIGINT, endless), (signal.SIGINT, asleep), (signal.SIGTERM, endless)]:
    try:
        threading.Timer(0.3, os.kill, (os.getpid(), number)).start()
        work()
    except BaseException as exception:
        print(type(exception).__name__)
"""
        self.assertEqual(run_script(ENDLESS + script).split(), ["KeyboardInterrupt", "KeyboardInterrupt", "SystemExit"])

    @unittest.skipUnless(sys.platform == "linux", "they need Linux")
    def test_a_search_that_runs_out_of_memory_returns_its_best_fit(self) -> None:
        optional("scipy.sparse")
        script = """
import resource, warnings, numpy as np, scipy.sparse, specopt
warnings.simplefilter("ignore")
random, side, rank = np.random.default_rng(0), 4000, 30
rows, cols = np.divmod(np.unique(random.integers(side * side, size=700_000)), side)
left, right = random.normal(size=(2, rank, side))
truth = sum(size * u[rows] * v[cols] for size, u, v in zip(np.geomspace(1, 0.3, rank), left, right))
data = scipy.sparse.coo_array((truth + 0.3 * random.normal(size=len(truth)), (rows, cols)))
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + (MEGABYTES << 20), resource.RLIM_INFINITY))
try:
    result = specopt.complete(data, threads=1)
    error = np.linalg.norm(result.predict(rows[:9999], cols[:9999]) - truth[:9999]) / np.linalg.norm(truth[:9999])
    print(result.outcome, error < 0.1, "memory" in " ".join(result.warnings))
except specopt.OutOfMemoryError:
    print("refused")
"""
        # The room that holds the planted rank, but not the noise beyond it, depends on the allocator.
        for megabytes in range(130, 0, -10):
            printed = run_script(f"MEGABYTES = {megabytes}" + script)
            if printed != "converged True False":
                break
        self.assertEqual(printed, "converged True True")

    @unittest.skipUnless(os.name == "posix", "they need POSIX")
    def test_a_forked_worker_solves_after_its_parent_used_threads(self) -> None:
        script = """
import concurrent.futures, multiprocessing, warnings, specopt, support
warnings.simplefilter("ignore")
def fit():
    return specopt.complete(support.table(800, 400)[0], threads=2, **support.QUICK)
own = fit()
with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
    print((pool.submit(fit).result().predict() == own.predict()).all())
"""
        self.assertEqual(run_script(script), "True")
