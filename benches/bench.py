#!/usr/bin/env python3
"""Times specopt beside each peer that is installed, and prints Markdown tables. Run it by `make bench`.

It needs NumPy, SciPy and matplotlib. Rivals take turns, round after round, and a time is the median.
"""

import argparse
import functools
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import field
import numpy as np
import peers
import phase
import problems
import sdplib
import semidefinite
from plots import figure
from problems import Array, Entries, Factors

import specopt

BUILD = Path(__file__).resolve().parent.parent / "build"
Curve = list[tuple[float, float]]
# The weights of the nuclear norm on centred ratings.
WEIGHTS = {"movielens-small": 12, "anime": 42, "generated": 36}
# The time limit for each of the paper's instances.
INSTANCE_SECONDS = 100


@dataclass
class Setup:
    data: Path | None
    rounds: int
    plots: Path | None

    def files(self, *names: str) -> Iterator[tuple[str, Path]]:
        for name in names:
            if self.data and (self.data / f"{name}.mtx").exists():
                yield name, self.data / f"{name}.mtx"
            else:
                print(f"{name}.mtx is not in DATA: skipped.\n")

    def race(self, *rivals: Callable[[], float]) -> list[float]:
        """The median of the seconds that each rival reports."""
        return [median(times) for times in zip(*([rival() for rival in rivals] for _ in range(self.rounds)))]


def table(title: str, header: str, rows: list[list[object]]) -> None:
    def cell(value: object) -> str:
        return (f"{value:.3g}" if value < 1000 else f"{value:,.1f}") if isinstance(value, float) else str(value)

    print(f"## {title}\n\n| {header} |\n|---{'|--:' * header.count('|')}|")
    print(*(f"| {' | '.join(map(cell, row))} |" for row in rows), "", sep="\n", flush=True)


def timed(task: Callable[[], object]) -> float:
    began = time.perf_counter()
    task()
    return time.perf_counter() - began


def native(*arguments: object) -> str:
    command = ["cargo", "bench", "--quiet", "--bench", "native", "--", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def parsed(line: str) -> dict[str, float]:
    return {name: float(value) for name, value in (pair.split("=") for pair in line.split())}


def figures(*arguments: object) -> dict[str, float]:
    return parsed(native(*arguments))


def program(name: str, *arguments: object) -> str:
    """What a program in build/ prints."""
    return subprocess.run([BUILD / name, *map(str, arguments)], check=True, stdout=subprocess.PIPE, text=True).stdout


def with_peak(name: str, *arguments: object) -> tuple[str, int]:
    """The same, and the most bytes that it held. A child's peak starts at its parent's, so a small process starts it."""
    launcher = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", launcher, str(BUILD / name), *map(str, arguments)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    printed, _, peak = output.rstrip().rpartition("\n")
    return printed, int(peak) * (1 if sys.platform == "darwin" else 1024)


def descend(data: Entries, weight: float, target: float) -> tuple[Curve, float, float]:
    """specopt's curve down to `target`, the judged objective there, and the seconds with a full certificate."""
    curve: Curve = []

    def watch(state: specopt.Progress) -> bool:
        curve.append((time.perf_counter() - began, state.objective))
        return state.objective <= target

    matrix = data.sparse()
    began = time.perf_counter()
    specopt.solve(matrix, penalty="nuclear", weight=weight, progress=watch)
    # A stop gets a quick and loose certificate, and an iteration limit the full one.
    began = time.perf_counter()
    result = specopt.solve(matrix, penalty="nuclear", weight=weight, iteration_limit=len(curve))
    seconds = time.perf_counter() - began
    return curve, data.objective(weight, Factors(result.u * result.s, result.v)), seconds


def nuclear_case(setup: Setup, data: Entries, weight: float, rank: int) -> tuple[list[object], dict[str, Curve]]:
    theirs: Curve = []
    ours = []
    for _ in range(setup.rounds):
        x, seconds = peers.soft_impute(data, weight, rank)
        theirs.append((seconds, data.objective(weight, x)))
        ours += [descend(data, weight, theirs[-1][1]) for _ in range(3)]
    slow, target = sorted(theirs)[len(theirs) // 2]
    reached, certified = max(run[1] for run in ours), median(run[2] for run in ours)
    curves = {"specopt": descend(data, weight, -math.inf)[0], "softImpute": [(slow, target)]}
    for iterations in (20, 10, 5, 2) if setup.plots else ():
        x, seconds = peers.soft_impute(data, weight, rank, iterations)
        curves["softImpute"].insert(0, (seconds, data.objective(weight, x)))
    loop: Curve = []
    for x, seconds in peers.svd_loop(data, weight) if min(data.shape) <= 2000 else ():
        loop.append((seconds, data.objective(weight, x)))
        if loop[-1][1] <= target or len(loop) == 100:
            break
    behind = "not run" if not loop else loop[-1][0] / certified if loop[-1][1] <= target else "not reached"
    ratio = slow / certified if reached <= target else "not reached"
    alike = peers.cmfrec_nuclear(data, weight, rank, target) if peers.installed("cmfrec") else None
    return [target, reached, slow, certified, ratio, alike / certified if alike else "not run", behind], curves | (
        {"SVD loop": loop} if loop else {}
    )


def nuclear(setup: Setup) -> None:
    if not peers.installed("softImpute"):
        return
    ranks = {"movielens-small": 70, "anime": 60, "generated": 60}
    cases = {name: problems.read(path).split()[0] for name, path in setup.files("movielens-small", "anime")}
    cases["generated"] = problems.generated_ratings(6000, 4000, 1_000_000)
    results = {name: nuclear_case(setup, data.centred(), WEIGHTS[name], ranks[name]) for name, data in cases.items()}
    header = "Data | softImpute's objective | specopt's | softImpute, s | specopt, s | Times sooner"
    rows = [[name, *row] for name, (row, _) in results.items()]
    table("Nuclear-norm completion", f"{header} | Than cmfrec | Than the SVD loop", rows)
    if setup.plots:
        with figure(setup.plots / "speed.svg", "Nuclear-norm completion", len(results)) as panels:
            for panel, (name, (_, curves)) in zip(panels, results.items()):
                least = min(objective for curve in curves.values() for _, objective in curve)
                for label, curve in curves.items():
                    gaps = [(seconds, value / least - 1) for seconds, value in curve if value > least * (1 + 1e-9)]
                    panel.loglog(*zip(*gaps), marker=".", label=label)
                panel.set(title=name, xlabel="seconds", ylabel="objective over its least value, minus 1")
                panel.legend()


def complete(train: Entries, test: Entries, **options: Any) -> tuple[Array, specopt.Completion, float]:
    """The predictions for `test`, the model, and the seconds of the fit, from the triplets on."""
    began = time.perf_counter()
    model = specopt.complete(train.sparse(), **options)
    seconds = time.perf_counter() - began
    return model.predict(test.rows, test.cols), model, seconds


def prediction_case(setup: Setup, train: Entries, test: Entries) -> list[object]:
    best, ridge = min((test.rmse(peers.cmfrec(train, test, ridge)[0]), ridge) for ridge in (5, 10, 15, 20, 30, 45, 70))
    predictions, chosen, _ = complete(train, test)
    theirs, ours = setup.race(lambda: peers.cmfrec(train, test, ridge)[1], lambda: complete(train, test)[2])
    return [f"{best:.4f}", theirs, f"{test.rmse(predictions):.4f}", chosen.rank, ours, ours / theirs]


def prediction(setup: Setup) -> None:
    if peers.installed("cmfrec"):
        cases = {name: problems.read(path) for name, path in setup.files("filmtrust", "movielens-small", "anime")}
        cases["generated"] = problems.generated_ratings(6000, 4000, 1_250_000)
        rows = [[name, *prediction_case(setup, *data.split())] for name, data in cases.items()]
        header = "Data | cmfrec's RMSE | One fit, s | specopt's RMSE | Rank | The default call, s | In cmfrec's fits"
        table("Held-out error", header, rows)


def posterior_case(train: Entries, test: Entries) -> list[object]:
    predictions, model, seconds = complete(train, test, draws=100)
    lower, upper = model.interval(test.rows, test.cols, 0.9)
    misses = np.maximum(lower - test.values, 0) + np.maximum(test.values - upper, 0)
    score = float(np.mean(upper - lower + 20 * misses))
    row: list[object] = [f"{test.rmse(predictions):.4f}", f"{np.mean(misses == 0):.1%}", score, seconds]
    if not peers.installed("myfm"):
        return [*row, "", "", "", ""]
    theirs, slow = peers.myfm(train, test)
    row += [f"{test.rmse(theirs):.4f}", slow]
    for draws in 2, 3, 5, 7, 10, 14, 20, 28, 40, 56, 80, 100:
        predictions, _, seconds = complete(train, test, draws=draws)
        if test.rmse(predictions) <= test.rmse(theirs):
            return [*row, draws, slow / seconds]
    return [*row, "not reached", ""]


def posterior(setup: Setup) -> None:
    files = setup.files("filmtrust", "movielens-small", "anime")
    rows = [[name, *posterior_case(*problems.read(path).split())] for name, path in files]
    header = "Data | RMSE | In the interval | Interval score | Seconds | myFM's RMSE | myFM, s"
    table("A posterior", f"{header} | Draws to match it | Times sooner", rows)


def tables(setup: Setup) -> None:
    def fill(gappy: Array) -> Array:
        return np.asarray(specopt.complete(gappy).fill(gappy, round_fills=False))

    def score(method: Callable[[Array], Array], truth: Array, seed: int) -> tuple[float, float]:
        hidden = np.random.default_rng(seed).random(truth.shape) < 0.15
        began = time.perf_counter()
        filled = method(np.where(hidden, np.nan, truth))
        errors = (filled - truth) / np.where(truth.std(0) > 0, truth.std(0), 1)
        return float(np.sqrt(np.mean(errors[hidden] ** 2))), time.perf_counter() - began

    rows: list[list[object]] = []
    for name, truth in peers.shipped_tables() if peers.installed("sklearn") else []:
        methods = (peers.iterative_imputer, peers.forest_imputer, fill)
        runs = np.mean([[score(method, truth, seed) for method in methods] for seed in range(2 * setup.rounds)], axis=0)
        sooner = runs[:2, 1] / runs[2, 1]
        rows.append([name, " x ".join(map(str, truth.shape)), *map(float, runs[:, 0]), *map(float, sooner)])
    table(
        "Tables",
        "Table | Size | IterativeImputer's error | A forest's | specopt's | Times sooner than the first | Than the forest",
        rows,
    )


def robust(setup: Setup) -> None:
    def split(matrix: Array, tolerance: float) -> Array:
        return np.asarray(specopt.robust_pca(matrix, tol=tolerance).x)

    matrix, truth = problems.corrupted(1000, 20, 0.1)
    solvers: dict[str, Callable[[Array, float], Array]] = {"specopt": split}
    solvers |= {"pyrpca": peers.pyrpca} if peers.installed("pyrpca") else {}
    solvers |= {"rpca": functools.partial(peers.rpca, rank=20)} if peers.installed("rpca") else {}
    runs, errors = [], []
    for solve in solvers.values():
        # Each gets the loosest of its own tolerances that brings the low-rank part within 1e-6.
        for tolerance in 10 ** np.arange(-4, -10, -0.5):
            run = functools.partial(solve, matrix, float(tolerance))
            error = float(np.linalg.norm(run() - truth) / np.linalg.norm(truth))
            if error <= 1e-6:
                break
        runs.append(functools.partial(timed, run))
        errors.append(error)
    times = setup.race(*runs)
    rows = [[name, error, seconds, seconds / times[0]] for name, error, seconds in zip(solvers, errors, times)]
    table("Robust PCA", "Solver | Error | Seconds | Times specopt's", rows)


def callbacks(setup: Setup) -> None:
    svd = functools.partial(np.linalg.svd, np.random.default_rng(0).random((2000, 1500)), full_matrices=False)
    runs = [figures("callbacks") | {"svd": min(timed(svd), timed(svd))} for _ in range(setup.rounds)]
    names = {"built_in": "none", "f2_h": "f2 and h", "f1": "a dense f1", "all": "all three"}
    rows: list[list[object]] = []
    for key, name in names.items():
        ratios = [median(run[key] / run[unit] for run in runs) for unit in ("built_in", "svd")]
        rows.append([name, median(run[key] for run in runs), *ratios])
    table("Your own functions", "Callbacks | Seconds | Times the built-in's | In NumPy SVDs", rows)


def classics(_: Setup) -> None:
    table("Beside FISTA", field.HEADER, [field.row(problem) for problem in field.problems()])


def entrywise(setup: Setup) -> None:
    rows: list[list[object]] = []
    for name, path in setup.files("movielens-small", "anime"):
        with tempfile.TemporaryDirectory() as folder:
            centred = Path(folder) / "centred.mtx"
            problems.write(centred, problems.read(path).split()[0].centred())
            runs = [parsed(program("entry_loss_bench", centred, WEIGHTS[name])) for _ in range(setup.rounds)]
        gap = max(abs(run["callback_objective"] / run["built_in_objective"] - 1) for run in runs)
        seconds = [median(run[key] for run in runs) for key in ("built_in", "callback")]
        rows.append([name, *seconds, median(run["callback"] / run["built_in"] for run in runs), gap])
    table("An entrywise callback", "Data | Built-in, s | Callback, s | Ratio | Objectives differ by", rows)


def operator(_: Setup) -> None:
    printed, peak = with_peak("operator", "--rows", 100_000, "--cols", 50_000, "--rank", 10, "--per-row", 100)
    report = dict(line.split(": ") for line in printed.splitlines())
    row: list[object] = [report["status"], report["rank"], float(report["seconds"]), peak / 1e9]
    table("An operator on 100,000 x 50,000", "Outcome | Rank | Seconds | Peak GB", [row])


def dense(setup: Setup) -> None:
    rows: list[list[object]] = []
    for name, path in setup.files("anime", "filmtrust"):
        matrix = np.random.default_rng(0).random(problems.read(path).shape)
        for start in ("settled", "random"):
            svd = functools.partial(np.linalg.svd, matrix, full_matrices=False)
            runs = [figures("dense", path, start) | {"svd": min(timed(svd), timed(svd))} for _ in range(setup.rounds)]
            share = median(run["share"] for run in runs)
            step, ratio = median(run["step"] for run in runs), median(run["step"] / run["svd"] for run in runs)
            rows.append([name, start, int(runs[0]["rank"]), step, ratio, f"{share:.0%}"])
    table("A dense step", "Data | Start | Rank | Step, s | In NumPy SVDs | Decomposition and products", rows)


def scaling(setup: Setup) -> None:
    sizes = [(10_000, 2500, 10**6), (100_000, 2500, 10**7), (100_000, 25_000, 10**7)]
    runs = [[figures("solve", *size, 0) for size in sizes] for _ in range(setup.rounds)]
    rows: list[list[object]] = []
    for k, (m, n, count) in enumerate(sizes):
        step, memory = (median(run[k][name] for run in runs) for name in ("step", "bytes"))
        ratios = [median(run[k][name] / run[0][name] for run in runs) for name in ("step", "bytes")]
        rows.append([f"{m:,} x {n:,}", f"{count:,}", step, ratios[0], memory / 1e6, ratios[1]])
    table("Scaling", "Size | Observations | Step, s | Ratio | Peak MB | Ratio", rows)


def growth(setup: Setup) -> None:
    def memory(task: str) -> float:
        small, large = (figures(task, 20_000, 5000, count, 0)["bytes"] for count in (2 * 10**6, 12 * 10**6))
        return (large - small) / 10**7

    def default_call(rows: int, cols: int, count: int) -> float:
        return figures("complete", rows, cols, count, 0)["seconds"]

    def thin(rows: int) -> Callable[[], float]:
        random = np.random.default_rng(0)
        matrix = random.normal(size=(rows, 3)) @ random.normal(size=(3, 20)) + 0.05 * random.normal(size=(rows, 20))
        matrix += (random.random(matrix.shape) < 0.05) * random.uniform(-10, 10, matrix.shape)
        return lambda: timed(lambda: specopt.robust_pca(matrix))

    calls = setup.race(lambda: default_call(2000, 500, 200_000), lambda: default_call(20_000, 5000, 2 * 10**6))
    splits = setup.race(thin(5000), thin(50_000))
    rows: list[list[object]] = [
        ["The default call's time, from 200,000 to 2 million observations", calls[1] / calls[0]],
        ["Robust PCA's time, from 5,000 x 20 to 50,000 x 20", splits[1] / splits[0]],
        ["Bytes for each further observation, in the default call", memory("complete")],
        ["The same at a given weight", memory("solve")],
    ]
    table("Growth", "What | Figure", rows)


def threads(setup: Setup) -> None:
    def seconds(*arguments: int) -> float:
        return figures("solve", *arguments)["seconds"]

    rows: list[list[object]] = []
    for m, n, count in [(20, 20, 200), (200, 100, 10_000), (1000, 500, 100_000), (100_000, 25_000, 10**7)]:
        one, two = setup.race(*(functools.partial(seconds, m, n, count, threads) for threads in (1, 2)))
        rows.append([f"{m:,} x {n:,}", f"{count:,}", one, one / two])
    table("Threads", "Size | Observations | One thread, s | Times faster on two", rows)


def phase_retrieval(setup: Setup) -> None:
    table("Phase retrieval", phase.HEADER, phase.rows(setup.rounds))


def constraints(setup: Setup) -> None:
    table(
        "Constraints", semidefinite.HEADER, [semidefinite.row(program) for program in semidefinite.programs(setup.data)]
    )


def interior(setup: Setup) -> None:
    table("SDPLIB", sdplib.HEADER, [] if setup.data is None else sdplib.rows(setup.data))


def kernels(_: Setup) -> None:
    print("## Kernels\n\n" + native("kernels"))


def huge(_: Setup) -> None:
    run = figures("solve", 480_000, 18_000, 10**8, 0)
    row: list[object] = [int(run["iterations"]), run["seconds"], run["step"], run["bytes"] / 1e9]
    table("480,000 x 18,000 with 100 million observations", "Iterations | Seconds | Step, s | Peak GB", [row])
    run = figures("complete", 480_000, 18_000, 10**8, 0)
    row = [int(run["rank"]), run["seconds"], run["bytes"] / 1e9]
    table("The default call on the same", "Rank | Seconds | Peak GB", [row])


def instance(data: str, theta: str, moment: float) -> list[object]:
    """One of the paper's instances, solved to its tolerance; and the objective that it had reached by `moment`."""
    with tempfile.TemporaryDirectory() as folder:
        history = Path(folder) / "history.csv"
        printed = program("paper", data, "--theta", theta, "--time-limit", INSTANCE_SECONDS, "--history", history)
        seconds, objectives, _ = np.loadtxt(history, delimiter=",", skiprows=1, unpack=True)
    report = dict(line.split(": ") for line in printed.splitlines())
    numbers = (float(report[name]) for name in ("seconds", "objective", "residual", "tolerance"))
    early = float(objectives[seconds <= moment].min()) if moment >= seconds[0] else "not timed"
    return [theta, report["status"], report["rank"], *numbers, early]


def instances(setup: Setup) -> None:
    # The generated instances are taken block by block, so no one SVD is their unit.
    cases = [(name, name, 0.0) for name in ("binomial", "truncated-normal")]
    for name, path in setup.files("filmtrust", "anime"):
        matrix = np.random.default_rng(0).random(problems.read(path).shape)
        svd = functools.partial(np.linalg.svd, matrix, full_matrices=False)
        cases.append((name, str(path), 30 * median(timed(svd) for _ in range(3))))
    rows = [[name, *instance(data, theta, moment)] for name, data, moment in cases for theta in ("1", "0.1", "0.01")]
    header = "Data | θ | Outcome | Rank | Seconds | Objective | Residual | Tolerance | Objective after 30 NumPy SVDs"
    table("The paper's instances", header, rows)


def main() -> None:
    own_functions = (callbacks, classics, entrywise, operator, dense)
    usual = (
        nuclear,
        prediction,
        posterior,
        tables,
        robust,
        phase_retrieval,
        *own_functions,
        constraints,
        scaling,
        growth,
        threads,
        kernels,
    )
    parts = {part.__name__: part for part in (*usual, interior, huge, instances)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of: {', '.join(parts)}; by default all but the last two")
    parser.add_argument("--data", type=Path, help="the folder with anime.mtx, filmtrust.mtx and movielens-small.mtx")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--plots", type=Path, help="a folder for speed.svg")
    given = parser.parse_args()
    if given.rounds < 1 or set(given.parts) - set(parts):
        parser.error(f"give one round or more, and parts from: {', '.join(parts)}")
    for name in given.parts or [part.__name__ for part in usual]:
        parts[name](Setup(given.data, given.rounds, given.plots))


if __name__ == "__main__":
    main()
