"""The labels of rows and columns. The library knows each by its id, which is its str()."""

import functools
import importlib.util
import re
import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from specopt._arrays import Array, is_frame
from specopt._library import Handle, c_texts, invoke, read_text
from specopt._signatures import BASE, COLS, ROWS, UNSEEN

# As Python prints an integer, so that "007" stays text. Eighteen digits always fit in 64 bits.
PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# How version 1.1 saved a part of a tuple under NumPy 2.
TYPED_PART = re.compile(r"np\.\w+\(([^()]*)\)")


def id_of(label: object) -> str:
    """Within a tuple, NumPy 2 prints its numbers with their type."""
    return str(
        tuple(part.item() if isinstance(part, np.generic) else part for part in label)
        if isinstance(label, tuple)
        else label
    )


class Axis:
    """The labels of one side, as a pandas index or a list."""

    def __init__(self, labels: Any) -> None:
        self.labels = labels

    @staticmethod
    def from_ids(ids: list[str]) -> "Axis":
        return Axis([int(text) for text in ids] if all(map(PLAIN_INTEGER.fullmatch, ids)) else ids)

    def __reduce__(self) -> tuple[Any, ...]:
        return Axis, (self.labels,)

    def ids(self) -> list[str]:
        return [id_of(label) for label in self.labels]

    @functools.cached_property
    def _positions(self) -> dict[object, int]:
        def keys(label: object) -> tuple[object, ...]:
            text = id_of(label)
            return TYPED_PART.sub(r"\1", text) if text.startswith("(") else text, text, label

        return {key: position for position, label in enumerate(self.labels) for key in keys(label)}

    @functools.cached_property
    def counts_from_zero(self) -> bool:
        return all(label == position for position, label in enumerate(self.labels))

    @functools.cached_property
    def has_only_words(self) -> bool:
        return not any(map(PLAIN_INTEGER.fullmatch, self.ids()))

    def position(self, label: object) -> int:
        if isinstance(label, np.datetime64) and "pandas" in sys.modules:
            # An index holds it as a Timestamp, which prints differently.
            label = sys.modules["pandas"].Timestamp(label)
        return self._positions.get(label, self._positions.get(id_of(label), UNSEEN))

    def positions(self, labels: Any) -> NDArray[np.int64]:
        """For one label, or for an array of them. A tuple is one label, as in a MultiIndex."""
        if isinstance(labels, str | tuple) or not isinstance(labels, Iterable):
            return np.array(self.position(labels), np.int64)
        shape = labels.shape if isinstance(labels, np.ndarray) else -1
        each = labels.flat if isinstance(labels, np.ndarray) else labels
        return np.fromiter(map(self.position, each), np.int64).reshape(shape)

    def extended(self, ids: list[str], source: "Axis | None") -> "Axis":
        """With the labels of these new ids after its own, taken from `source` if they came from there."""
        known = {} if source is None else dict(zip(source.ids(), source.labels))
        added = [known.get(text, label) for text, label in zip(ids, Axis.from_ids(ids).labels)]
        if isinstance(self.labels, list | range):
            return Axis([*self.labels, *added])
        if not added:
            return self
        import pandas

        joined = self.labels.append(pandas.Index(added))
        return Axis(joined.set_names(self.labels.names) if joined.nlevels == self.labels.nlevels else joined)


@dataclass(frozen=True)
class Labels:
    rows: Axis
    cols: Axis

    def leave_to_position(self, cols: Any) -> bool:
        """Whether these are numbers for named columns of rows that only count, as a saved model of a polars table has."""
        is_counted = isinstance(self.rows.labels, list) and self.rows.counts_from_zero
        return is_counted and np.asarray(cols).dtype.kind in "iu" and self.cols.has_only_words

    def require_unique(self) -> None:
        for side, ids in (("row", self.rows.ids()), ("column", self.cols.ids())):
            if len(set(ids)) < len(ids):
                repeated = Counter(ids).most_common(1)[0][0]
                raise ValueError(f"the {side} label {repeated!r} is repeated; make the labels unique, or pass an array")

    def with_columns(self, ids: list[str]) -> "Labels":
        """With the columns that the library made of these, under their own labels where they have any."""
        known = dict(zip(self.cols.ids(), self.cols.labels))
        return self if ids == self.cols.ids() else Labels(self.rows, Axis([known.get(text, text) for text in ids]))

    def attach(self, observations: Handle) -> None:
        self.require_unique()
        invoke("observations_set_ids", observations, *self.as_arguments())

    def as_arguments(self) -> list[object]:
        arguments: list[object] = []
        for ids in (self.rows.ids(), self.cols.ids()):
            arguments += [c_texts(ids), len(ids)]
        return arguments


def labels_of(data: Any) -> Labels | None:
    return Labels(Axis(data.index), Axis(data.columns)) if is_frame(data) else None


def read_ids(kind: str, handle: Handle, axis: int, positions: range) -> list[str]:
    return [read_text(f"{kind}_id", handle, axis, position, BASE) or "" for position in positions]


def read_labels(kind: str, handle: Handle, shape: tuple[int, int]) -> Labels | None:
    """The ids that observations or a result hold."""
    if read_text(f"{kind}_id", handle, ROWS, 0, BASE) is None:
        return None
    rows = read_ids(kind, handle, ROWS, range(shape[0]))
    cols = read_ids(kind, handle, COLS, range(shape[1]))
    return Labels(Axis.from_ids(rows), Axis.from_ids(cols))


def as_frame(values: Array, labels: Labels | None) -> Any:
    """A frame if there are labels and pandas is installed; otherwise the array."""
    if labels is None or not importlib.util.find_spec("pandas"):
        return values
    import pandas

    return pandas.DataFrame(values, labels.rows.labels, labels.cols.labels, copy=False)


def as_series(values: Array, axis: Axis) -> Any:
    if not importlib.util.find_spec("pandas"):
        return values
    import pandas

    return pandas.Series(values, axis.labels, copy=False)
