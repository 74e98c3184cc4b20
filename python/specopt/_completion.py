"""A fitted completion, and what it can do for old rows and new ones."""

import ctypes
import operator
import os
from typing import Any

import numpy as np

from specopt._arrays import Array, length_in_doubles
from specopt._call import new_options
from specopt._errors import warn
from specopt._labels import Labels, as_frame, labels_of, read_ids
from specopt._library import Handle, invoke
from specopt._observations import observe, with_gaps
from specopt._result import Result, size_of_x
from specopt._signatures import BASE, ROWS, UNSEEN


class Completion(Result):
    """A mean, row and column effects and a low-rank `x`. predict() puts them together, on the data's scale."""

    mean: float
    weight: float
    shape: float
    validation_rmse: float
    choices: dict[str, str]

    def fill(self, data: Any) -> Any:
        """A dense copy of the table that was fitted, with a prediction in each gap.

        If both have labels, a frame may hold any of the rows and columns, in any order.
        """
        table = with_gaps(data, self._element)
        labels = labels_of(data)
        rows, cols = np.nonzero(np.isnan(table))
        if labels is not None and self._labels is not None:
            own_rows = self._labels.rows.positions(labels.rows.labels)
            own_cols = self._labels.cols.positions(labels.cols.labels)
            table[rows, cols] = self._labelled_entries(own_rows[rows], own_cols[cols])
        elif table.shape == self._size:
            table[rows, cols] = self._entries(rows, cols)
        else:
            raise ValueError(f"data has the shape {table.shape}, not {self._size}; new rows need fold_in() first")
        return as_frame(table, labels)

    def fill_file(self, table: str | os.PathLike[str], out: str | os.PathLike[str], **options: object) -> None:
        """Copies a wide file with its gaps filled and nothing else changed. Give the options that it was read with."""
        invoke("result_fill_table", self._require_handle(), table, new_options(options), out)

    def best_columns(self, row: Any, count: int = 10) -> list[tuple[Any, float]]:
        """The columns with the highest predictions, of those that this row has no observation in, best first."""
        position = int(self._positions(row, axis=0)) if self._labels is None else self._labels.rows.position(row)
        if position == UNSEEN:
            raise KeyError(f"the model has no row {row!r}; fold it in first")
        if operator.index(count) < 0:
            raise ValueError(f"count is {count}; it must be 0 or more")
        room = min(count, self._size[1])
        cols = np.empty(room, np.int64)
        values = np.empty(room)
        found = ctypes.c_int64()
        invoke("result_best_columns", self._require_handle(), position, BASE, room, cols, values, ctypes.byref(found))
        names = range(self._size[1]) if self._labels is None else self._labels.cols.labels
        return [(names[col], float(value)) for col, value in zip(cols[: found.value], values)]

    def fold_in(self, data: Any, *, weights: Any = None, **options: object) -> "Completion":
        """A model with more rows, each fitted to its own entries alone. `data` is as for complete().

        If both have labels, rows and columns go by label, and only rows that the model has no observation in are fitted.
        Otherwise every row is appended.
        """
        settings = new_options(options)
        new = observe(data, weights, settings)
        handle = Handle("result", "result_fold_in", self._require_handle(), new.handle, settings)
        labels = None
        if self._labels is not None:
            added = read_ids("result", handle, ROWS, range(self._size[0], size_of_x(handle)[0]))
            source = None if new.labels is None else new.labels.rows
            labels = Labels(self._labels.rows.extended(added, source), self._labels.cols)
        larger = Completion(handle, labels)
        for message in larger.warnings:
            if message not in self.warnings:
                warn(message)
        return larger

    def predict_new_rows(self, data: Any, *, weights: Any = None, **options: object) -> Any:
        """What fold_in() would predict in every column for each row of `data`, without making a model."""
        settings = new_options(options)
        new = observe(data, weights, settings)
        values = np.empty((new.shape[0], self._size[1]), self._element, order="F")
        invoke(
            "result_predict_new_rows", self._require_handle(), new.handle, settings, values, length_in_doubles(values)
        )
        if new.labels is None or self._labels is None:
            return as_frame(values, new.labels if new.shape == values.shape else None)
        return as_frame(values, Labels(new.labels.rows, self._labels.cols))

    def _labelled_entries(self, rows: Array, cols: Array) -> Any:
        unseen = np.count_nonzero((rows == UNSEEN) | (cols == UNSEEN))
        if unseen > 0:
            warn(
                f"{unseen} of the predictions are for a label that was never seen, and rest on the known effects alone"
            )
        return self._entries(rows, cols)
