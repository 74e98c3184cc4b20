"""The cases of cases.txt in Python."""

import warnings
from pathlib import Path

import numpy as np

import specopt


def table(first, rows, cols, has_gaps=True):
    i, j = np.mgrid[first : first + rows, :cols]
    signal = (i * 7 % 11 - 5) * (j * 3 % 7 - 3) / 8 + (i * 5 % 13 - 6) * (j * 2 % 5 - 2) / 16
    noise = ((i * i * 31 + j * j * 17 + i * j) % 19 - 9) / 64
    return np.where(has_gaps & ((3 * i + 5 * j + i * j) % 11 == 0), np.nan, signal + noise)


def in_variables(task, options):
    """Each variable in turn, and then each term's point."""
    data, terms = table(0, 6, 6, False), []
    if task == "two-variables":
        X, Y = specopt.Variable((6, 6), penalty="nuclear", weight=1), specopt.Variable(2)
        f1 = specopt.Misfit(X + specopt.Matrix(table(3, 36, 2, False), shape=(6, 6))(Y), table(0, 6, 6))
    elif task == "terms-on-images":
        X, Y = specopt.Variable((6, 6)), specopt.Variable((6, 6), structure="general", ridge=1)
        f1 = specopt.Misfit(X + Y, data)
        terms = [
            specopt.Spectral(X - 0.5 * Y, penalty="nuclear", weight=0.25),
            specopt.Semidefinite(X + 1),
            specopt.GroupNorm(Y, 0.125, axis=1),
            specopt.Ball(data - Y, 4),
        ]
    else:
        X = specopt.Variable((6, 6), penalty="schatten", weight=0.5, shape=1.5)
        Y = specopt.Variable((6, 6), penalty="nuclear", weight=[1, 0.5])
        f1 = specopt.Misfit(X + Y, data)
    result = specopt.solve(f1, subject_to=terms, **options)
    return np.concatenate([array.ravel("F") for array in (result[X].x, result[Y].x, *result.images)])


def run(task, options):
    data, more = table(0, 30, 12), table(40, 3, 12)

    def complete(given=data, **extra):
        return specopt.complete(given, **options, **extra)

    def solve(f1=data, **extra):
        return specopt.solve(f1, penalty="nuclear", weight=1, **options, **extra).s

    def written(write, path):
        write(path, "out.csv")
        return list(Path("out.csv").read_bytes())

    return {
        "complete": lambda: complete().s,
        "read-file": lambda: complete("table.csv").predict("r7", "b"),
        "fill": lambda: complete().fill(more),
        "fill-file": lambda: written(complete("table.csv").fill_file, "table.csv"),
        "predict-file": lambda: written(complete("table.csv").predict_file, "pairs.csv"),
        "new-rows": lambda: complete().predict_new_rows(more),
        "copy-and-fold-in": lambda: specopt.from_bytes(complete().to_bytes()).fold_in(more).predict(31, 2),
        "recommend": lambda: complete().recommend(0, 1)[0][1],
        "best-columns": lambda: complete().best_columns(0, 1)[0][1],
        "symmetric": lambda: complete(table(0, 12, 12), symmetric=True).s,
        "complex": lambda: complete(data + 1j * table(11, 30, 12)).s,
        "intervals": lambda: complete().interval(3, 4, 0.8)[1],
        "imputations": lambda: complete().imputations(2)[1],
        "features": lambda: complete(row_features=table(0, 30, 2, False)).predict(0, 0),
        "robust-pca": lambda: specopt.robust_pca(data, **options).s,
        "split": lambda: specopt.robust_pca(data, **options).split(more).s,
        "start-from-factors": lambda: solve(
            start=specopt.Factors(table(0, 30, 2, False), [2, 1], table(30, 12, 2, False))
        ),
        "start-from-result": lambda: solve(start=specopt.solve(data, penalty="nuclear", weight=1)),
        "progress": lambda: solve(progress=lambda state: state.iteration == 2),
        "entry-loss": lambda: solve(entry_loss=lambda p, observed: ((p - observed) ** 2, 2 * (p - observed))),
        "product-map": lambda: solve(specopt.Misfit(specopt.Product(table(5, 40, 30, False)), table(0, 40, 12))),
        "bounds": lambda: solve(subject_to=[specopt.Bounds(specopt.Identity(), -1, 1)]),
        "l1": lambda: solve(subject_to=[specopt.L1(specopt.Identity(), 0.125)]),
        "sdpa": lambda: specopt.solve_sdpa("cut.dat-s", **options).objective,
        "two-variables": lambda: in_variables(task, options),
        "terms-on-images": lambda: in_variables(task, options),
        "schatten-and-weighted-nuclear": lambda: in_variables(task, options),
    }[task]()


warnings.simplefilter("ignore", specopt.SpecOptWarning)
for line in Path("cases.txt").read_text().splitlines():
    name, *settings = line.split()
    numbers = np.ravel(run(name, dict(setting.split("=") for setting in settings)), order="F")
    print(f"{line}: {(np.arange(len(numbers)) % 7 + 1) @ numbers:.9g}")
