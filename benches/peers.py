"""The other solvers. Each runs on all cores, and only its fit is timed."""

import contextlib
import importlib
import io
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.sparse
from problems import Array, Entries, Factors


def installed(name: str) -> bool:
    """Whether a peer can be run. If not, says so."""
    if name == "softImpute":
        command = ["Rscript", "-e", "library(softImpute)"]
        found = (
            bool(shutil.which("Rscript")) and not subprocess.run(command, capture_output=True, check=False).returncode
        )
    else:
        try:
            found = bool(importlib.import_module(name))
        except ImportError:
            found = False
    if not found:
        print(f"{name} is not installed: skipped.\n")
    return found


def soft_impute(data: Entries, weight: float, rank: int, iterations: int = 100) -> tuple[Factors, float]:
    with tempfile.TemporaryDirectory() as name:
        folder, script = Path(name), Path(__file__).with_name("soft_impute.R")
        np.concatenate([data.rows, data.cols, data.values]).tofile(folder / "entries")
        command = ["Rscript", *map(str, (script, folder, *data.shape, weight, rank, iterations))]
        seconds = float(subprocess.run(command, check=True, capture_output=True, text=True).stdout)
        left, right = (np.fromfile(folder / side).reshape(n, -1) for side, n in zip(("left", "right"), data.shape))
    return Factors(left, right), seconds


def svd_loop(data: Entries, weight: float) -> Iterator[tuple[Factors, float]]:
    """FISTA with one thin SVD a step, which stands for the paper's MATLAB. Gives each iterate and the time so far."""
    previous, anchor, momentum, seconds = np.zeros(data.shape), np.zeros(data.shape), 1.0, 0.0
    while True:
        began = time.perf_counter()
        anchor[data.rows, data.cols] = data.values
        u, s, vt = np.linalg.svd(anchor, full_matrices=False)
        kept = s > weight
        factors = Factors(u[:, kept] * (s[kept] - weight), vt[kept].T)
        x, following = factors.left @ factors.right.T, 0.5 + np.sqrt(0.25 + momentum**2)
        previous, anchor, momentum = x, x + (momentum - 1) / following * (x - previous), following
        seconds += time.perf_counter() - began
        yield factors, seconds


def cmfrec(train: Entries, test: Entries, ridge: float) -> tuple[Array, float]:
    model = importlib.import_module("cmfrec").CMF(k=50, lambda_=ridge, precompute_for_predictions=False)
    matrix = scipy.sparse.coo_matrix((train.values, (train.rows, train.cols)), shape=train.shape)
    began = time.perf_counter()
    model.fit(matrix)
    seconds = time.perf_counter() - began
    return np.asarray(model.predict(test.rows, test.cols), dtype=np.float64), seconds


def cmfrec_nuclear(data: Entries, weight: float, rank: int, target: float) -> float | None:
    """The seconds in which cmfrec, with one ridge and no biases, brings the nuclear-norm objective down to `target`."""
    matrix = scipy.sparse.coo_matrix((data.values, (data.rows, data.cols)), shape=data.shape)
    plain = {"user_bias": False, "item_bias": False, "center": False, "use_float": False, "finalize_chol": False}
    for iterations in (10, 14, 20, 28, 40, 56, 80, 112):
        model = importlib.import_module("cmfrec").CMF(
            k=rank, lambda_=weight, niter=iterations, precompute_for_predictions=False, **plain
        )
        began = time.perf_counter()
        model.fit(matrix)
        seconds = time.perf_counter() - began
        if data.objective(weight, Factors(model.A_, model.B_)) <= target:
            return seconds
    return None


def myfm(train: Entries, test: Entries) -> tuple[Array, float]:
    """A factorisation machine of rank 20 on the two ids, with 200 Gibbs sweeps."""

    def design(entries: Entries) -> "scipy.sparse.csr_matrix[np.float64]":
        ids = np.c_[entries.rows, entries.shape[0] + entries.cols].ravel()
        starts = 2 * np.arange(len(entries.values) + 1)
        return scipy.sparse.csr_matrix((np.ones(len(ids)), ids, starts), (len(entries.values), sum(entries.shape)))

    model = importlib.import_module("myfm").MyFMRegressor(rank=20, random_seed=0)
    matrix = design(train)
    with contextlib.redirect_stderr(io.StringIO()):
        began = time.perf_counter()
        model.fit(matrix, train.values, n_iter=200, n_kept_samples=190, group_shapes=list(train.shape))
        seconds = time.perf_counter() - began
    return np.asarray(model.predict(design(test))), seconds


def pyrpca(matrix: Array, tolerance: float) -> Array:
    solve = importlib.import_module("pyrpca").rpca_pcp_ialm
    return np.asarray(solve(matrix, max(matrix.shape) ** -0.5, tol=tolerance, verbose=False)[0])


def rpca(matrix: Array, tolerance: float, rank: int) -> Array:
    # It first subtracts the column means, errors included, which adds one to the rank.
    model = importlib.import_module("rpca").RobustPCA(n_components=rank + 1, tol=tolerance, verbose=False)
    with contextlib.redirect_stdout(io.StringIO()):
        model.fit(matrix)
    return np.asarray(model.low_rank_ + model.mean_)


def shipped_tables() -> Iterator[tuple[str, Array]]:
    """The tables of measurements that come with scikit-learn."""
    datasets = importlib.import_module("sklearn.datasets")
    for name in ("iris", "wine", "diabetes", "linnerud", "breast_cancer", "digits"):
        loaded = getattr(datasets, f"load_{name}")()
        yield name, np.hstack([loaded.data, loaded.target]) if name == "linnerud" else np.asarray(loaded.data)


def iterative_imputer(table: Array, **settings: object) -> Array:
    importlib.import_module("sklearn.experimental.enable_iterative_imputer")
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(importlib.import_module("sklearn.impute").IterativeImputer(**settings).fit_transform(table))


def forest_imputer(table: Array) -> Array:
    """The same, with 20 extremely randomised trees for each column, in the manner of missForest."""
    forest = importlib.import_module("sklearn.ensemble").ExtraTreesRegressor(20, random_state=0)
    return iterative_imputer(table, estimator=forest)
