"""The benchmarks' data, and the judges that every solver's answer goes through."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass
class Factors:
    """The matrix left @ right.T."""

    left: Array
    right: Array


@dataclass
class Entries:
    shape: tuple[int, int]
    rows: NDArray[np.int64]
    cols: NDArray[np.int64]
    values: Array

    def part(self, chosen: NDArray[np.bool_]) -> "Entries":
        return Entries(self.shape, self.rows[chosen], self.cols[chosen], self.values[chosen])

    def sparse(self) -> "scipy.sparse.coo_array[np.float64, tuple[int, int]]":
        return scipy.sparse.coo_array((self.values, (self.rows, self.cols)), shape=self.shape)

    def split(self) -> tuple["Entries", "Entries"]:
        """Training entries, and a random fifth that is held out."""
        held = np.random.default_rng(1).random(len(self.values)) < 0.2
        return self.part(~held), self.part(held)

    def centred(self) -> "Entries":
        """Less the mean and the biases, each shrunk as if by five more entries."""
        rest = self.values - self.values.mean()
        sides = [(self.cols, np.zeros(self.shape[1])), (self.rows, np.zeros(self.shape[0]))]
        for index, bias in sides * 20:
            rest += bias[index]
            bias[:] = np.bincount(index, rest, len(bias)) / (np.bincount(index, minlength=len(bias)) + 5)
            rest -= bias[index]
        return replace(self, values=rest)

    def objective(self, weight: float, x: Factors) -> float:
        """Half the squared error plus the weighted nuclear norm, for any factors."""
        errors = np.einsum("ek,ek->e", x.left[self.rows], x.right[self.cols]) - self.values
        core = np.linalg.qr(x.left).R @ np.linalg.qr(x.right).R.T
        return float(0.5 * errors @ errors + weight * np.linalg.norm(core, "nuc"))

    def rmse(self, predictions: Array) -> float:
        return float(np.sqrt(np.mean((predictions - self.values) ** 2)))


def read(path: Path) -> Entries:
    matrix = scipy.sparse.csr_array(scipy.io.mmread(path)).tocoo()
    shape = (int(matrix.shape[0]), int(matrix.shape[1]))
    return Entries(shape, matrix.row.astype(np.int64), matrix.col.astype(np.int64), matrix.data.astype(np.float64))


def write(path: Path, entries: Entries) -> None:
    scipy.io.mmwrite(path, entries.sparse())


def generated_ratings(rows: int, cols: int, count: int) -> Entries:
    """Stars from 1 to 5, from 60 tastes of falling strength and noise. Row and column counts are log-normal."""
    random = np.random.default_rng(0)
    activity, popularity = random.lognormal(0, 1, rows), random.lognormal(0, 1.3, cols)
    picks = [random.choice(len(odds), 2 * count, p=odds / odds.sum()) for odds in (activity, popularity)]
    i, j = np.divmod(np.sort(random.permutation(np.unique(picks[0] * cols + picks[1]))[:count]), cols)
    left, right = random.normal(size=(rows, 60)) * 0.45 / np.arange(1, 61) ** 0.8, random.normal(size=(cols, 60))
    stars = 3.5 + np.einsum("ek,ek->e", left[i], right[j]) + 0.75 * random.normal(size=len(i))
    return Entries((rows, cols), i, j, np.clip(np.round(stars), 1, 5))


def corrupted(size: int, rank: int, share: float) -> tuple[Array, Array]:
    """A matrix with gross errors in a share of its entries, and its low-rank part, whose entries have variance 1."""
    random = np.random.default_rng(0)
    truth = random.normal(size=(size, rank)) @ random.normal(size=(rank, size)) / np.sqrt(rank)
    return truth + (random.random(truth.shape) < share) * random.uniform(-10, 10, truth.shape), truth
