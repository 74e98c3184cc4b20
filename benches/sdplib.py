"""Files of SDPLIB on one thread, beside CSDP, Clarabel and SDPLR. Each solver has its default accuracy, and ours is 1e-5."""

import gzip
import importlib
import importlib.util
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import scipy.sparse as sp

import specopt

PEERS = ("CSDP", "Clarabel", "SDPLR")
HEADER = "File | Outcome | Method | specopt, s | " + " | ".join(f"{peer}, s" for peer in PEERS)
SECONDS = 6
# SDPLR is made for these families, whose answers have a low rank.
LOW_RANK = ("mcp", "maxG", "gpp", "qpG")
# Clarabel holds the square of each cone's length.
LONGEST_CONE = 8000


def files(data: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        for packed in sorted(data.glob("sdplib/*.dat-s.gz")):
            path = Path(scratch, packed.name.removesuffix(".dat-s.gz"))
            path.write_bytes(gzip.decompress(packed.read_bytes()))
            yield path


def by_clarabel(path: str) -> None:
    """Prints its seconds, if it answers. Its x is the file's multipliers."""
    clarabel = importlib.import_module("clarabel")
    lines = [line for line in Path(path).read_text().splitlines() if not line.startswith(('"', "*"))]
    words = [line.translate(str.maketrans(",{}()", "     ")).split() for line in lines]
    sizes = np.array(words[2][: int(words[1][0])], int)
    c, entries = np.array(words[3], float), np.array(words[4:], float)
    lengths = np.where(sizes < 0, -sizes, sizes * (sizes + 1) // 2)
    if lengths.max() > LONGEST_CONE:
        return
    k, block, i, j = (entries[:, :4].astype(int) - [0, 1, 1, 1]).T
    low, high = np.minimum(i, j), np.maximum(i, j)
    rows = (np.cumsum(lengths) - lengths)[block] + np.where(sizes[block] < 0, i, high * (high + 1) // 2 + low)
    F = sp.csc_matrix((entries[:, 4] * np.where(i == j, 1, math.sqrt(2)), (rows, k)), (lengths.sum(), len(c) + 1))
    cones = [clarabel.NonnegativeConeT(-size) if size < 0 else clarabel.PSDTriangleConeT(size) for size in sizes]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    began = time.perf_counter()
    P, b = sp.csc_matrix((len(c), len(c))), -F[:, 0].toarray().ravel()
    status = str(clarabel.DefaultSolver(P, c, -F[:, 1:], b, cones, settings).solve().status)
    if status.endswith(("Solved", "Infeasible")):
        print(time.perf_counter() - began)


def seconds_of(peer: str, path: Path) -> float:
    """NaN if it is absent, or gives no answer in time."""
    if peer == "Clarabel":
        command, is_there = [sys.executable, __file__], importlib.util.find_spec("clarabel") is not None
    else:
        command, is_there = [peer.lower()], shutil.which(peer.lower()) is not None
    if not is_there or (peer == "SDPLR" and not path.name.startswith(LOW_RANK)):
        return math.nan
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    began = time.perf_counter()
    try:
        done = subprocess.run([*command, path], capture_output=True, env=one_thread, timeout=SECONDS, check=False)
    except subprocess.TimeoutExpired:
        return math.nan
    if peer == "Clarabel":
        return float(done.stdout or "nan")
    # CSDP's codes up to 3 are solved, infeasible, unbounded and nearly solved.
    return time.perf_counter() - began if 0 <= done.returncode <= (3 if peer == "CSDP" else 0) else math.nan


def rows(data: Path) -> list[list[object]]:
    table: list[list[object]] = []
    ratios: dict[str, list[float]] = {peer: [] for peer in PEERS}
    warnings.simplefilter("ignore", specopt.SpecOptWarning)
    for path in files(data):
        began = time.perf_counter()
        result = specopt.solve_sdpa(path, threads=1, tol=1e-5, time_limit=SECONDS)
        ours = time.perf_counter() - began
        theirs = [seconds_of(peer, path) for peer in PEERS]
        for peer, seconds in zip(PEERS, theirs, strict=True):
            ratios[peer] += [] if math.isnan(seconds) else [seconds / ours]
        table.append([path.name, result.outcome, result.method, ours, *("" if math.isnan(t) else t for t in theirs)])
    table.append(["Files answered", "", "", "", *(len(own) for own in ratios.values())])
    means = (geometric_mean(own) if own else "" for own in ratios.values())
    return [*table, ["Times faster on those, by the geometric mean", "", "", "", *means]]


if __name__ == "__main__":
    by_clarabel(sys.argv[1])
