"""Ratings: the stars that 600 people would give to 300 films, from a tenth of them.

With a path as its argument, it draws the answer there.
"""

import sys

import numpy as np

import specopt

random = np.random.default_rng(0)
tastes = random.normal(size=(600, 4)) @ random.normal(size=(4, 300)) / 2.5 + random.normal(size=300) / 2
stars = np.clip(np.round(3.2 + tastes + 0.3 * random.normal(size=tastes.shape)), 1, 5)
is_rated = random.random(stars.shape) < 0.1
ratings = np.where(is_rated, stars, np.nan)

model = specopt.complete(ratings, clip=True)

predicted = model.predict()
error, of_means = (np.sqrt(np.mean((guess - stars)[~is_rated] ** 2)) for guess in (predicted, np.nanmean(ratings, 0)))
print(f"rank {model.rank}; off by {error:.2f} stars, and each film's mean by {of_means:.2f}")
print("for the first person:", model.best_columns(0, 3))
assert error < 0.65 * of_means

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    corners = {"Rated": ratings[:30, :30], "Predicted": predicted[:30, :30], "Truth": stars[:30, :30]}
    for place, (name, picture) in enumerate(corners.items()):
        axes = figure.add_subplot(1, 3, place + 1, title=name, xticks=[], yticks=[])
        axes.imshow(picture, vmin=1, vmax=5)
    figure.savefig(sys.argv[1], dpi=90, metadata={"Software": None})
