"""The order of a linear system is the rank of the Hankel matrix of its impulse response, which noise makes full.

With a path as its argument, it draws the answer there.
"""

import sys

import numpy as np

import specopt

steps = np.arange(79)
response = 0.95**steps * np.cos(0.5 * steps) + 0.9**steps
measured = response + 0.1 * np.random.default_rng(0).normal(size=steps.size)

index = np.add.outer(np.arange(40), np.arange(40))
hankel = specopt.Map(lambda y: y[index], lambda G: np.bincount(index.ravel(), G.ravel()))
y = specopt.Variable(steps.size)
order = specopt.Spectral(hankel(y), penalty="mcp", weight=0.4, shape=8)
result = specopt.solve(specopt.Misfit(y, measured), subject_to=order)

rank, error = np.linalg.matrix_rank(result.images[0]), np.std(result[y].x - response)
print(f"{result.outcome} at order {rank}, with an error of {error:.3f} for a noise of 0.1")
assert result.converged and rank == 3 and error < 0.05

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    axes = figure.add_subplot(title="Impulse response")
    axes.plot(measured, ".", label="measured")
    axes.plot(result[y].x, label=f"fitted, of order {rank}")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=90, metadata={"Software": None})
