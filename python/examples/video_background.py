"""Video: a background under changing light, and what moves in front of it.

With a path as its argument, it draws the answer there.
"""

import sys

import numpy as np

import specopt

random = np.random.default_rng(0)
SIDE = 48
y, x, time = np.mgrid[:SIDE, :SIDE, :60]
background = (0.45 + 0.2 * np.sin(x / 3) * (y < 18) + 0.2 * (y > 36)) * (1 + 0.15 * np.sin(time / 7))
is_ball = np.hypot(x - 0.8 * time, y - 30 + 12 * abs(np.sin(time / 6))) < 4
video = np.where(is_ball, 1, background) + 0.01 * random.normal(size=x.shape)

split = specopt.robust_pca(video.reshape(SIDE**2, -1))

found, moving = split.x.reshape(video.shape), split.sparse.reshape(video.shape)
error = np.linalg.norm(found - background) / np.linalg.norm(background)
print(f"{split.outcome} at rank {split.rank}; the background is off by {error:.2%}")
assert error < 0.01

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    frames = {"A frame": video[..., 28], "Background": found[..., 28], "Moving": moving[..., 28]}
    for place, (name, picture) in enumerate(frames.items()):
        axes = figure.add_subplot(1, 3, place + 1, title=name, xticks=[], yticks=[])
        axes.imshow(picture, cmap="gray", vmin=0, vmax=1)
    figure.savefig(sys.argv[1], dpi=90, metadata={"Software": None})
