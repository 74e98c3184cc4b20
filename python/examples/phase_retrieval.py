"""Phase retrieval: a picture from six diffraction patterns, at 300 photons a pixel.

With a path as its argument, it draws the answer there.
"""

import sys

import numpy as np

import specopt

random = np.random.default_rng(0)
y, x = np.mgrid[:64, :64] / 64
radius = np.hypot(x - 0.45, y - 0.5)
truth = np.where(radius < 0.35, 0.6 + 0.35 * np.cos(160 * radius**2), 0.1 + 0.4 * x)
masks = np.exp(2j * np.pi * random.random((6, 64, 64)))
exposure = 300 / np.mean(truth**2)
photons = random.poisson(exposure * abs(np.fft.fft2(masks * truth, norm="ortho")) ** 2)

result = specopt.phase_retrieval(specopt.Masks(masks), photons / exposure, real_signal=True)

error = np.linalg.norm(result.signal - truth) / np.linalg.norm(truth)
print(f"{result.outcome}; off by {error:.1%}")
assert error < 0.03

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    pictures = {"One pattern": photons[0], "Recovered": result.signal, "Truth": truth}
    for place, (name, picture) in enumerate(pictures.items()):
        axes = figure.add_subplot(1, 3, place + 1, title=name, xticks=[], yticks=[])
        axes.imshow(picture, cmap="gray")
    figure.savefig(sys.argv[1], dpi=90, metadata={"Software": None})
