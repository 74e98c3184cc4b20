"""Reduced-rank regression: 40 responses that depend on 60 regressors through two combinations.

With a path as its argument, it draws the answer there.
"""

import sys

import numpy as np

import specopt

random = np.random.default_rng(0)
truth = np.sin(np.outer(np.arange(60), [0.2, 0.45])) @ np.cos(np.outer([0.3, 0.1], np.arange(40)))
regressors = random.normal(size=(80, 60))
responses = regressors @ truth + 3 * random.normal(size=(80, 40))

# The penalty's slope at zero is just above what the noise alone could pull.
slope = 1.1 * np.linalg.norm(regressors.T @ (3 * random.normal(size=responses.shape)), 2)
result = specopt.solve(
    specopt.Misfit(specopt.Product(regressors), responses), penalty="log-sum", weight=2 * slope, shape=2
)

fits = {"Least squares": np.linalg.lstsq(regressors, responses, rcond=None)[0], "Low rank": result.x}
errors = {name: np.linalg.norm(fit - truth) / np.linalg.norm(truth) for name, fit in fits.items()}
print(f"{result.outcome} at rank {result.rank};", ", ".join(f"{name}: {error:.0%}" for name, error in errors.items()))
assert result.rank == 2 and errors["Low rank"] < errors["Least squares"] / 2

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    for place, (name, picture) in enumerate((fits | {"Truth": truth}).items()):
        axes = figure.add_subplot(1, 3, place + 1, title=name, xticks=[], yticks=[])
        axes.imshow(picture, cmap="RdBu", vmin=-2, vmax=2, aspect="auto")
    figure.savefig(sys.argv[1], dpi=90, metadata={"Software": None})
