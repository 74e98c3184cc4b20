"""Tables with named columns. One with columns of text goes to the library as a file, whose rules then apply to it."""

import csv
import numbers
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from specopt._arrays import is_frame
from specopt._labels import Axis, Labels, labels_of

# How the library must read what write() wrote.
FILE_OPTIONS = {"layout": "wide", "delimiter": "comma", "decimal": "point", "header": True}


def _is_instance(data: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], name))


def column_names(data: Any) -> list[str] | None:
    """Those of a table of polars or pyarrow, whose rows have no labels."""
    if _is_instance(data, "polars", "DataFrame"):
        return list(data.columns)
    return list(data.column_names) if _is_instance(data, "pyarrow", "Table") else None


def labels_for_library(data: Any, first_row: int = 0) -> Labels | None:
    names = column_names(data)
    return labels_of(data) if names is None else Labels(Axis(range(first_row, first_row + len(data))), Axis(names))


def _holds_words(column: Any) -> bool:
    """Whether it has text, dates, or truth values with gaps."""
    values = np.asarray(column)
    if values.dtype != object:
        return values.dtype.kind in "US"
    return any(isinstance(cell, bool | np.bool_) or not _is_number(cell) for cell in values if not _is_gap(cell))


def _is_gap(cell: Any) -> bool:
    if "pandas" in sys.modules:
        return sys.modules["pandas"].isna(cell) is True
    return cell is None or (isinstance(cell, float) and np.isnan(cell))


def _is_number(cell: Any) -> bool:
    return isinstance(cell, numbers.Number)


@dataclass(frozen=True)
class MixedTable:
    """A table with columns of text."""

    data: Any
    labels: Labels
    columns: list[list[Any]]

    @staticmethod
    def of(data: Any, first_row: int = 0) -> "MixedTable | None":
        labels = labels_for_library(data, first_row)
        if labels is None:
            return None
        columns = [column for _, column in data.items()] if is_frame(data) else list(data.columns)
        if _is_instance(data, "polars", "DataFrame"):
            columns = data.get_columns()
        if not any(map(_holds_words, columns)):
            return None
        cells = [column.to_pylist() if hasattr(column, "to_pylist") else column.to_list() for column in columns]
        return MixedTable(data, labels, cells)

    def write(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_ALL)
            writer.writerow(["", *self.labels.cols.ids()])
            for label, *cells in zip(self.labels.rows.ids(), *self.columns):
                writer.writerow([label, *("" if _is_gap(cell) else cell for cell in cells)])

    def with_fills(self, path: Path) -> Any:
        """A table of the same kind, with the cells of the filled file in its gaps."""
        with path.open(encoding="utf-8", newline="") as file:
            _, *rows = csv.reader(file)
        filled = [_filled(column, [row[k] for row in rows]) for k, column in enumerate(self.columns, 1)]
        if not is_frame(self.data):
            maker = sys.modules["pyarrow"].table if _is_instance(self.data, "pyarrow", "Table") else type(self.data)
            return maker(dict(zip(self.labels.cols.labels, filled)))
        frame = self.data.copy()
        for k, (cells, dtype) in enumerate(zip(filled, self.data.dtypes)):
            own = None if dtype.kind in "iu" and self.data.iloc[:, k].hasnans else dtype
            frame.isetitem(k, sys.modules["pandas"].Series(cells, frame.index, own))
        return frame


def _filled(column: list[Any], texts: list[str]) -> list[Any]:
    """The column, with each cell that the library changed in the column's own type."""
    known = {str(cell): cell for cell in column if not _is_gap(cell)}
    is_truth = all(isinstance(cell, bool | np.bool_) for cell in known.values())
    is_numeric = not is_truth and all(map(_is_number, known.values()))

    def value(cell: Any, text: str) -> Any:
        if not text or (not _is_gap(cell) and text == str(cell)):
            return float(cell) if is_numeric and not _is_gap(cell) else cell
        return text == "True" if is_truth else float(text) if is_numeric else known.get(text, text)

    return [value(cell, text) for cell, text in zip(column, texts)]
