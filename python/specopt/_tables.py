"""Frames as the library's typed tables. The library gives back only the gaps' values, which are put into a copy."""

import ctypes
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from specopt._arrays import Array, doubles, is_frame
from specopt._columns import Column
from specopt._errors import warn
from specopt._frames import Frame
from specopt._labels import Axis, Labels, as_frame, labels_of
from specopt._library import Handle, c_texts, invoke, read_text


def labels_for_library(data: Any, first_row: int = 0) -> Labels | None:
    """The rows of polars and pyarrow have no labels, and are numbered from `first_row`."""
    frame = Frame.of(data)
    if frame is None:
        return None
    return labels_of(data) or Labels(Axis(range(first_row, first_row + len(data))), Axis(frame.names))


@dataclass(frozen=True)
class Table:
    frame: Frame
    labels: Labels
    columns: list[Column]

    @staticmethod
    def of(data: Any, first_row: int = 0) -> "Table | None":
        frame, labels = Frame.of(data), labels_for_library(data, first_row)
        return None if frame is None or labels is None else Table(frame, labels, frame.columns())

    @property
    def is_numeric(self) -> bool:
        return all(column.kind == "numbers" for column in self.columns)

    def handle(self) -> Handle:
        self.labels.require_unique()
        rows = self.labels.rows.ids()
        handle = Handle("table", "table_new", len(rows), c_texts(rows))
        for name, column in zip(self.labels.cols.ids(), self.columns):
            words = [word.replace("\0", "\\0") for word in column.words]
            invoke("table_add", handle, name, column.kind, doubles(name, column.cells), c_texts(words), len(words))
        return handle

    def with_fills(self, fills: Handle) -> Any:
        """A frame of the same kind and schema, with the values of a table that has the same columns."""
        replacements = {}
        for position, (column, (_, values, words)) in enumerate(zip(self.columns, read_columns(fills))):
            rows = np.flatnonzero(~np.isnan(values))
            if len(rows) > 0:
                replacements[position] = rows, column.as_own(values[rows], words)
        return self.frame.replaced(replacements)


def read_columns(table: Handle) -> list[tuple[str, Array, list[str]]]:
    """The name, the cells and the words of each column of a table that the library made. Its warnings are shown."""
    rows, cols = ctypes.c_int64(), ctypes.c_int64()
    for message in (read_text("table_describe", table, ctypes.byref(rows), ctypes.byref(cols)) or "").splitlines():
        warn(message)

    def column(position: int) -> tuple[str, Array, list[str]]:
        cells = np.empty(rows.value)
        name = read_text("table_column", table, position, cells, cells.size)
        words = (read_text("table_word", table, position, k) for k in itertools.count())
        return str(name), cells, [str(word) for word in itertools.takewhile(lambda word: word is not None, words)]

    return [column(position) for position in range(cols.value)]


def whole_table(table: Handle, labels: Labels | None) -> Any:
    """A table that the library made, as a frame with these rows if pandas is installed."""
    columns = read_columns(table)
    cells = [np.array(words, object)[values.astype(int)] if words else values for _, values, words in columns]
    named = None if labels is None else labels.with_columns([name for name, _, _ in columns])
    whole = as_frame(np.column_stack(cells), named)
    return whole.infer_objects() if is_frame(whole) else whole
