"""The nearest correlation matrix to estimates that were made pair by pair, and contradict each other.

With a path as its argument, it draws the answer there.
"""

import sys

import numpy as np

import specopt

random = np.random.default_rng(0)
sectors = np.repeat(np.arange(4), 15)
noise = random.uniform(-0.5, 0.5, (60, 60))
given = np.clip(np.where(sectors[:, None] == sectors, 0.8, 0.1) + (noise + noise.T) / 2, -1, 1)
np.fill_diagonal(given, 1)

unit_diagonal = specopt.Bounds(specopt.Diagonal(), 1, 1)
result = specopt.solve(given, structure="symmetric", semidefinite=True, subject_to=[unit_diagonal])

before, after = np.linalg.eigvalsh(given), np.linalg.eigvalsh(result.x)
print(f"{result.outcome}; the least eigenvalue went from {before[0]:.2f} to {after[0]:.0e}")
assert result.converged and after[0] > -1e-12 and np.allclose(np.diag(result.x), 1, atol=1e-4)

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    for place, (name, picture) in enumerate({"Given": given, "Nearest": result.x}.items()):
        axes = figure.add_subplot(1, 3, place + 1, title=name, xticks=[], yticks=[])
        axes.imshow(picture, cmap="RdBu", vmin=-1, vmax=1)
    axes = figure.add_subplot(1, 3, 3, title="The 56 least eigenvalues")
    axes.plot(before[:-4], label="given")
    axes.plot(after[:-4], label="nearest")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=90, metadata={"Software": None})
