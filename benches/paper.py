#!/usr/bin/env python3
"""Regenerates the paper's four tables and its plots in docs/paper/. Needs matplotlib; run it by `make paper`."""

import argparse
import csv
import itertools
import math
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from plots import Axes, figure

# The solver and its variant.
METHODS = {
    "ECG": ("ecg", "default"),
    "AIPP": ("aipp", "default"),
    "AG": ("ag", "default"),
    "UP": ("upfag", "default"),
    "NCF": ("nc-fista", "default"),
    "IA, paper's": ("ia-icg", "dynamic"),
    "DA, paper's": ("da-icg", "dynamic"),
    "IA, default": ("ia-icg", "default"),
    "DA, default": ("da-icg", "default"),
}
THETAS = ("1", "0.1", "0.01")
PLOTTED_THETA = "0.1"
# Multiples of --seconds, roughly in proportion to the cost of an SVD.
LIMITS = {"anime": 1, "filmtrust": 2, "binomial": 0.25, "truncated-normal": 0.25}


@dataclass
class History:
    """One value for each iteration; the objective and the certified residual are the least so far."""

    seconds: list[float]
    objective: list[float]
    residual: list[float]

    def at(self, column: list[float], moment: float) -> float:
        return min((value for value, second in zip(column, self.seconds) if second <= moment), default=math.inf)

    def first_certified(self) -> float:
        return next(second for residual, second in zip(self.residual, self.seconds) if math.isfinite(residual))


def run(program: Path, data: str, theta: str, method: tuple[str, str], limit: float) -> History:
    solver, variant = method
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "history.csv"
        flags = f"--theta {theta} --solver {solver} --variant {variant} --time-limit {limit} --certify-every 5".split()
        subprocess.run([str(program), data, *flags, "--history", str(path)], check=True, capture_output=True)
        rows = list(csv.DictReader(path.read_text().splitlines()))

    def least(name: str) -> list[float]:
        values = (float(row[name]) for row in rows)
        return list(itertools.accumulate((math.inf if math.isnan(value) else value for value in values), min))

    return History([float(row["seconds"]) for row in rows], least("objective"), least("residual"))


def cells(values: list[float], digits: int) -> str:
    def cell(value: float) -> str:
        text = f"{value:.{digits}g}" if value < 1000 else f"{value:,.0f}"
        return f"**{text}**" if value == min(values) else text

    return " | ".join(map(cell, values))


def table(runs: dict[str, list[History]], limit: float) -> list[str]:
    lines = ["| θ | seconds | " + " | ".join(METHODS) + " |", "|---" * 2 + "|--:" * len(METHODS) + "|"]
    for theta, histories in runs.items():
        # A row needs a residual from every method. One that is still in its first iteration at the limit finishes it.
        earliest = max(history.first_certified() for history in histories)
        end = max(limit, earliest)
        for moment in [*(moment for moment in (limit / 8, limit / 4, limit / 2) if moment >= earliest), end]:
            lines.append(f"| {theta} | {moment:.3g} | {cells([h.at(h.residual, moment) for h in histories], 3)} |")
        lines.append(f"| {theta} | objective | {cells([h.at(h.objective, end) for h in histories], 5)} |")
    return lines


def plot(histories: list[History], title: str, limit: float, path: Path) -> None:
    def draw(axes: Axes, label: str, columns: list[list[float]]) -> None:
        for name, history, column in zip(METHODS, histories, columns):
            stride = max(1, len(column) // 150)
            marker = "." if len(column) < 20 else ""
            axes.plot(history.seconds[::stride], column[::stride], label=name, marker=marker)
        axes.set(xlabel="seconds", ylabel=label, yscale="log", xlim=(0, limit))

    with figure(path, title, 2) as (left, right):
        draw(left, "objective", [history.objective for history in histories])
        draw(right, "least residual so far", [history.residual for history in histories])
        right.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with anime.mtx and filmtrust.mtx")
    parser.add_argument("--seconds", type=float, default=4, help="the time limit for Anime; the others scale with it")
    parser.add_argument("--program", type=Path, default=Path("build/paper"))
    parser.add_argument("--out", type=Path, default=Path("docs/paper"))
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    lines = [
        "# The paper's tables",
        "",
        "The paper's four tables, rerun by `make paper DATA=folder`. Each cell is the least certified residual by that",
        "time, from the paper's random start; the last row of each θ is the least objective. The rows begin once every",
        "method has a residual. A method stops early at the paper's relative tolerance of 1e-6. \"Paper's\" is",
        '`variant = dynamic`, the method that the paper ran, and "default" is specopt\'s own variant.',
        "[../experiments.md](../experiments.md) gives the hardware and compares these with the paper.",
    ]
    for name, share in LIMITS.items():
        blockwise, limit = name in ("binomial", "truncated-normal"), share * args.seconds
        data = name if blockwise else str(args.data / f"{name}.mtx")
        if not blockwise and not Path(data).exists():
            parser.error(f"{data} does not exist")
        runs = {t: [run(args.program, data, t, method, limit) for method in METHODS.values()] for t in THETAS}
        plot(runs[PLOTTED_THETA], f"{name}, θ = {PLOTTED_THETA}", limit, args.out / f"{name}.svg")
        lines += ["", f"## {name}, limit {limit:g} s", "", *table(runs, limit), "", f"![{name}]({name}.svg)"]
        print(f"{name}: done", flush=True)
    (args.out / "tables.md").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
