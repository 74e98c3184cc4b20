"""A tensor from a third of its entries, by the nuclear norms of its three unfoldings.

With a path as its argument, it draws the answer there.
"""

import sys

import numpy as np

import specopt

random, n = np.random.default_rng(0), 20
waves = [np.cos(np.outer(np.linspace(0, 1, n), random.uniform(2, 9, 2))) for _ in range(3)]
tensor = np.einsum("ia,ja,ka->ijk", *waves)
is_seen = random.random(tensor.shape) < 1 / 3


def unfolding(axis: int) -> specopt.Map:
    return specopt.Map(
        lambda x: np.moveaxis(x.reshape(n, n, n), axis, 0).reshape(n, -1),
        lambda G: np.moveaxis(G.reshape(n, n, n), 0, axis).ravel(),
    )


x = specopt.Variable(tensor.size)
known = specopt.Bounds(x, np.where(is_seen, tensor, -np.inf).ravel(), np.where(is_seen, tensor, np.inf).ravel())
norms = [specopt.Spectral(unfolding(axis)(x), penalty="nuclear", weight=1) for axis in range(3)]
result = specopt.solve(None, subject_to=[known, *norms])

found = result[x].x.reshape(tensor.shape)
error = np.linalg.norm(found - tensor) / np.linalg.norm(tensor)
print(f"{result.outcome} with a relative error of {error:.0e}")
assert result.converged and error < 1e-2

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    pictures = {"One slice, as seen": np.where(is_seen, tensor, np.nan), "Completed": found, "Truth": tensor}
    for place, (name, picture) in enumerate(pictures.items()):
        figure.add_subplot(1, 3, place + 1, title=name, xticks=[], yticks=[]).imshow(picture[3], vmin=-2, vmax=2)
    figure.savefig(sys.argv[1], dpi=90, metadata={"Software": None})
