"""Dynamic MRI: a beating phantom, from a quarter of the lines of each frame's k-space.

The frames are the columns of a complex matrix of low rank. With a path as its argument, it draws them there.
"""

import sys

import numpy as np
from numpy.typing import NDArray

import specopt

SIDE = 48
FRAMES = 48
Complexes = NDArray[np.complex128]


def phantom() -> Complexes:
    """A body with a chamber that beats and a vessel that takes up contrast, under a smooth phase."""
    y, x, time = np.meshgrid(*[np.linspace(-1, 1, SIDE)] * 2, np.linspace(0, 1, FRAMES), indexing="ij")
    body = 0.4 * (np.hypot(x / 0.85, y / 0.7) < 1)
    radius = 0.28 + 0.06 * np.sin(6 * np.pi * time)
    chamber = 0.3 * (1 - np.tanh((np.hypot(x + 0.25, y) - radius) / 0.04))
    vessel = 0.6 * time * (np.hypot(x - 0.45, y - 0.2) < 0.13)
    return np.asarray((body + chamber + vessel) * np.exp(1j * (x + y**2)))


random = np.random.default_rng(0)
truth = phantom()
is_central = abs(np.fft.fftfreq(SIDE, 1 / SIDE)) <= 2
is_sampled = is_central[:, None, None] | (random.random((SIDE, 1, FRAMES)) < 0.17)


def scan(x: Complexes) -> Complexes:
    return np.asarray(is_sampled * np.fft.fft2(x.reshape(truth.shape), axes=(0, 1), norm="ortho"))


def zero_filled(k_space: Complexes) -> Complexes:
    return np.fft.ifft2(is_sampled * k_space, axes=(0, 1), norm="ortho").reshape(-1, FRAMES)


measured = scan(truth + 0.005 * (random.normal(size=truth.shape) + 1j * random.normal(size=truth.shape)))
f1 = specopt.Misfit(specopt.Map(scan, zero_filled), measured)
result = specopt.solve(f1, (SIDE**2, FRAMES), structure="complex", penalty="nuclear", weight=0.25, tol=1e-3)

films = {"Zero-filled": zero_filled(measured).reshape(truth.shape), "Low rank": result.x.reshape(truth.shape)}
errors = {name: np.linalg.norm(film - truth) / np.linalg.norm(truth) for name, film in films.items()}
print(f"{result.outcome} at rank {result.rank};", ", ".join(f"{name}: {error:.1%}" for name, error in errors.items()))
assert errors["Low rank"] < errors["Zero-filled"] / 2

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    for place, (name, film) in enumerate((films | {"Truth": truth}).items()):
        axes = figure.add_subplot(1, 3, place + 1, title=name, xticks=[], yticks=[])
        axes.imshow(abs(film[:, :, -5]), cmap="gray", vmin=0, vmax=1)
    figure.savefig(sys.argv[1], dpi=90, metadata={"Software": None})
