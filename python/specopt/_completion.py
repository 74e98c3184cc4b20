"""A fitted completion, and what it can do for old rows and new ones."""

import ctypes
import operator
import os
from typing import Any

import numpy as np

from specopt._arrays import Array, length_in_doubles
from specopt._call import new_options
from specopt._errors import warn
from specopt._labels import Labels, as_frame, read_ids
from specopt._library import Handle, invoke
from specopt._observations import observe, table_of
from specopt._result import Result, size_of_x
from specopt._signatures import BASE, ROWS, UNSEEN
from specopt._tables import whole_table


class Completion(Result):
    """A mean, row and column effects and a low-rank `x`. predict() puts them together, on the data's scale."""

    mean: float
    weight: float
    shape: float
    validation_rmse: float
    choices: dict[str, str]
    report: str
    # What a repeated entry gave in the fit, and so gives in fill().
    _duplicates: object = None
    # With draws, a copy of the frame that was fitted.
    _frame: Any = None

    def fill(self, data: Any, **options: object) -> Any:
        """A copy of a table with the model's columns, with its gaps filled. A frame keeps its kind and its types.

        Columns go by name where both have names. A row is the model's own only if it holds the values that were fitted;
        any other is filled from its own cells alone.
        """
        settings = new_options({"duplicates": self._duplicates, "missing": self.choices.get("missing")} | options)
        if self._element is np.float64 and (typed := table_of(data)):
            return typed.with_fills(
                Handle("table", "result_fill_gaps", self._require_handle(), typed.handle(), settings)
            )
        table = observe(data, None, settings)
        values = np.empty(table.shape, self._element, order="F")
        unseen = ctypes.c_int64()
        arguments = (table.handle, settings, values, length_in_doubles(values), ctypes.byref(unseen))
        invoke("result_fill", self._require_handle(), *arguments)
        if unseen.value > 0:
            warn(f"{unseen.value} of the columns were never seen, so their fills rest on the known effects alone")
        return as_frame(values, table.labels)

    def predict(self, rows: Any = None, cols: Any = None) -> Any:
        """Predictions by label if the data had labels, and otherwise by position; with no arguments, the whole table."""
        predictions = super().predict(rows, cols)
        return self._without_neighbours(predictions) if rows is None else predictions

    def interval(self, rows: Any, cols: Any, level: float = 0.9) -> tuple[Any, Any]:
        """A posterior's lower and upper ends for new observations, noise included. Rows and columns are as for predict()."""
        if self._labels is None or self._labels.leave_to_position(cols):
            positions = self._positions(rows, axis=0), self._positions(cols, axis=1)
        else:
            positions = self._labels.rows.positions(rows), self._labels.cols.positions(cols)
            _warn_of_unseen(*positions)
        rows, cols = (np.array(side, np.int64, order="C") for side in np.broadcast_arrays(*positions))
        lower, upper = np.empty(rows.shape), np.empty(rows.shape)
        invoke("result_interval", self._require_handle(), rows.size, rows, cols, BASE, float(level), lower, upper)
        return (lower.item(), upper.item()) if rows.ndim == 0 else (lower, upper)

    def imputations(self, count: int) -> list[Any]:
        """Copies of the table that was fitted, each with one draw in the gaps. A frame keeps its words and its types."""
        table = None if self._frame is None else table_of(self._frame)
        given = None if table is None else table.handle()
        settings = new_options({"missing": self.choices.get("missing")})

        def imputation(index: int) -> Any:
            if table is None and self._labels is None:
                values = np.empty(self._size, order="F")
                invoke("result_imputation", self._require_handle(), index, count, values, values.size)
                return values
            fills = Handle("table", "result_impute_gaps", self._require_handle(), given, index, count, settings)
            return whole_table(fills, self._labels) if table is None else table.with_fills(fills)

        if operator.index(count) < 0:
            raise ValueError(f"count is {count}; it must be 0 or more")
        return [imputation(index) for index in range(count)]

    def _without_neighbours(self, table: Any) -> Any:
        if "data_cols" not in self._names:
            return table
        return getattr(table, "iloc", table)[:, : int(self._field("data_cols"))]

    def fill_file(self, table: str | os.PathLike[str], out: str | os.PathLike[str], **options: object) -> None:
        """Copies a wide file with its gaps filled and nothing else changed. Give the options that it was read with."""
        invoke("result_fill_table", self._require_handle(), table, new_options(options), out)

    def predict_file(self, pairs: str | os.PathLike[str], out: str | os.PathLike[str], **options: object) -> None:
        """Writes a CSV file with a prediction, and a posterior's interval, for each line of "row, column"."""
        count, unseen = ctypes.c_int64(), ctypes.c_int64()
        counts = ctypes.byref(count), ctypes.byref(unseen)
        invoke("result_predict_file", self._require_handle(), pairs, new_options(options), out, *counts)
        if unseen.value > 0:
            warn(f"{unseen.value} of the {count.value} pairs have an id that was never seen")

    def best_columns(self, row: Any, count: int = 10) -> list[tuple[Any, float]]:
        """The columns with the highest predictions, of those that this row has no observation in, best first."""
        return self._ranked("result_best_columns", row, count)

    def recommend(self, row: Any, count: int = 10) -> list[tuple[Any, float]]:
        """As best_columns(), but ranked by the chance that the row would choose a column and like it."""
        return self._ranked("result_recommend", row, count)

    def _ranked(self, function: str, row: Any, count: int) -> list[tuple[Any, float]]:
        position = int(self._positions(row, axis=0)) if self._labels is None else self._labels.rows.position(row)
        if position == UNSEEN:
            raise KeyError(f"the model has no row {row!r}; fold it in first")
        if operator.index(count) < 0:
            raise ValueError(f"count is {count}; it must be 0 or more")
        room = min(count, self._size[1])
        cols = np.empty(room, np.int64)
        values = np.empty(room)
        found = ctypes.c_int64()
        invoke(function, self._require_handle(), position, BASE, room, cols, values, ctypes.byref(found))
        names = range(self._size[1]) if self._labels is None else self._labels.cols.labels
        return [(names[col], float(value)) for col, value in zip(cols[: found.value], values)]

    def fold_in(self, data: Any, *, weights: Any = None, **options: object) -> "Completion":
        """A model with more rows, each fitted to its own entries alone. `data` is as for complete().

        If both have labels, rows and columns go by label, and only rows that the model has no observation in are fitted.
        Otherwise every row is appended.
        """
        settings = new_options(options)
        new = observe(data, weights, settings, first_row=self._size[0])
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
        new = observe(data, weights, settings, first_row=self._size[0])
        values = np.empty((new.shape[0], self._size[1]), self._element, order="F")
        invoke(
            "result_predict_new_rows", self._require_handle(), new.handle, settings, values, length_in_doubles(values)
        )
        if new.labels is None or self._labels is None:
            values = self._without_neighbours(values)
            return as_frame(values, new.labels if new.shape == values.shape else None)
        return self._without_neighbours(as_frame(values, Labels(new.labels.rows, self._labels.cols)))

    def _labelled_entries(self, rows: Array, cols: Array) -> Any:
        _warn_of_unseen(rows, cols)
        return self._entries(rows, cols)


def _warn_of_unseen(rows: Array, cols: Array) -> None:
    unseen = np.count_nonzero((rows == UNSEEN) | (cols == UNSEEN))
    if unseen > 0:
        warn(f"{unseen} of the predictions are for a label that was never seen, and rest on the known effects alone")
