"""Data and helpers that the tests share."""

import importlib
import os
import pickle
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
ROOT = Path(__file__).resolve().parents[2]
# A given penalty spares the search.
QUICK: dict[str, Any] = {"penalty": "mcp", "weight": 2.0, "shape": 3.0, "scale": "none"}


def optional(module: str) -> Any:
    """Imports a module, or skips the test."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise unittest.SkipTest(f"they need {module.split('.')[0]}") from None


def table(rows: int = 40, cols: int = 15) -> tuple[Array, Array]:
    """A slightly noisy matrix of rank 2 plus 5: with gaps, and whole."""
    random = np.random.default_rng(0)
    truth = 5 + random.normal(size=(rows, 2)) @ random.normal(size=(2, cols)) + 0.01 * random.normal(size=(rows, cols))
    return np.where(random.random(truth.shape) < 0.25, np.nan, truth), truth


def frame(values: Array) -> Any:
    """With labels that are not in order, and row labels that are not positions."""
    rows, cols = values.shape
    return optional("pandas").DataFrame(values, 1000 - 7 * np.arange(rows), [f"é,{cols - k}" for k in range(cols)])


def rmse(first: Any, second: Any) -> float:
    return float(np.sqrt(np.mean(np.abs(np.asarray(first) - np.asarray(second)) ** 2)))


def pickled(value: object) -> Any:
    return pickle.loads(pickle.dumps(value))


def scratch(test: unittest.TestCase) -> Path:
    folder = tempfile.TemporaryDirectory()
    test.addCleanup(folder.cleanup)
    return Path(folder.name)


def run_script(script: str) -> str:
    """What a new interpreter prints, on both streams."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT / "python"), str(ROOT / "python/tests")])}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, timeout=60, check=False)
    return (done.stdout + done.stderr).decode().strip()


class WithFolder(unittest.TestCase):
    def setUp(self):
        self.folder = scratch(self)
