"""A table in mixed units, with a 90% interval for each filled value.

With a path as its argument, it draws the answer there.
"""

import sys

import numpy as np

import specopt

random = np.random.default_rng(0)
standard = random.normal(size=(300, 2)) @ random.normal(size=(2, 6)) + 0.25 * random.normal(size=(300, 6))
truth = (standard + 8) * [20, 9, 0.5, 100, 3, 1000]
table = np.where(random.random(truth.shape) < 0.2, np.nan, truth)

model = specopt.complete(table, draws=200)

rows, cols = np.nonzero(np.isnan(table))
lower, upper = model.interval(rows, cols, level=0.9)
hidden = truth[rows, cols]
coverage = np.mean((lower <= hidden) & (hidden <= upper))
print(f"{coverage:.0%} of the hidden values lie in their intervals")
assert 0.85 < coverage < 0.96

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    shown = np.flatnonzero(cols == 1)[np.argsort((lower + upper)[cols == 1])]
    axes = figure.add_subplot(xlabel="the gaps of one column", xticks=[])
    axes.vlines(range(len(shown)), lower[shown], upper[shown], linewidth=4, alpha=0.4, label="90% interval")
    axes.plot(hidden[shown], "k.", label="hidden value")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=90, metadata={"Software": None})
