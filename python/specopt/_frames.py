"""The frames of pandas, polars and pyarrow: their columns, and a copy with some cells replaced. None is imported here."""

import decimal
import sys
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from specopt._arrays import Array, is_frame, is_instance
from specopt._columns import Column

# For a column's position: the rows to replace, and their new cells.
Replacements = dict[int, tuple[Array, list[Any]]]


def _order(length: int, rows: Array) -> Array:
    """Where each cell stands once the new ones have been appended. Taking those leaves the other cells' bits alone."""
    order = np.arange(length)
    order[rows] = length + np.arange(len(rows))
    return order


def _held_by(dtype: Any, cells: list[Any]) -> list[Any]:
    """Within the digits of a decimal type."""
    if getattr(dtype, "precision", None) is None:
        return cells
    largest = decimal.Decimal((0, (9,) * dtype.precision, -dtype.scale))
    return [min(max(cell, largest.copy_negate()), largest) for cell in cells]


class Frame(ABC):
    def __init__(self, data: Any, names: Any) -> None:
        self.data = data
        self.names = names

    @staticmethod
    def of(data: Any) -> "Frame | None":
        if is_frame(data):
            return _Pandas(data, data.columns)
        if is_instance(data, "polars", "DataFrame"):
            return _Polars(data, list(data.columns))
        return _Arrow(data, list(data.column_names)) if is_instance(data, "pyarrow", "Table") else None

    @abstractmethod
    def columns(self) -> list[Column]: ...

    @abstractmethod
    def replaced(self, replacements: Replacements) -> Any: ...


class _Pandas(Frame):
    def columns(self) -> list[Column]:
        def column(series: Any) -> Column:
            if series.dtype.kind in "biuf":
                dtype = np.dtype(getattr(series.dtype, "numpy_dtype", series.dtype.type))
                if plain := Column.of_numbers(series.to_numpy(np.float64, na_value=np.nan), dtype):
                    return plain
            return Column.of_objects([None if is_gap else cell for cell, is_gap in zip(series.array, series.isna())])

        return [column(series) for _, series in self.data.items()]

    def replaced(self, replacements: Replacements) -> Any:
        pandas, frame = sys.modules["pandas"], self.data.copy()
        for position, (rows, cells) in replacements.items():
            series = frame.iloc[:, position]
            cells = _held_by(getattr(series.dtype, "pyarrow_dtype", None), cells)
            if isinstance(series.dtype, pandas.CategoricalDtype):
                levels = series.cat.categories
                if levels.dtype.kind in "iuf" and len(levels) > 0 and not isinstance(cells[0], str):
                    cells = list(levels[abs(np.subtract.outer(cells, levels.to_numpy(float))).argmin(axis=1)])
                series = series.cat.add_categories([cell for cell in dict.fromkeys(cells) if cell not in levels])
            elif isinstance(cells[0], str) and series.dtype.kind == "f":
                # pandas takes a column of nothing but gaps for numbers.
                series = series.astype(object)
            joined = pandas.concat([series, pandas.Series(cells, dtype=series.dtype)])
            frame.isetitem(position, joined.take(_order(len(series), rows)).set_axis(frame.index))
        return frame


class _Polars(Frame):
    def columns(self) -> list[Column]:
        def column(series: Any) -> Column:
            if series.dtype.is_float() or series.dtype.is_integer():
                dtype = series.drop_nulls().head(0).to_numpy().dtype
                if plain := Column.of_numbers(series.cast(float).to_numpy(), dtype):
                    return plain
            return Column.of_objects(series.to_list())

        return [column(series) for series in self.data.get_columns()]

    def replaced(self, replacements: Replacements) -> Any:
        polars = sys.modules["polars"]

        def column(series: Any, rows: Array, cells: list[Any]) -> Any:
            cells = _held_by(series.dtype, cells)
            new = polars.Series(series.name, cells, None if series.dtype == polars.Null else series.dtype)
            return polars.concat([series.cast(new.dtype), new]).gather(_order(len(series), rows))

        return self.data.with_columns(column(self.data.to_series(k), *new) for k, new in replacements.items())


class _Arrow(Frame):
    def columns(self) -> list[Column]:
        types = sys.modules["pyarrow"].types

        def column(array: Any) -> Column:
            if types.is_floating(array.type) or types.is_integer(array.type):
                values = np.asarray(array.to_numpy(), np.float64)
                if plain := Column.of_numbers(values, np.dtype(array.type.to_pandas_dtype())):
                    return plain
            if types.is_temporal(array.type):
                # Python's own times have no nanoseconds, so they go as their ticks.
                ticks = array.cast(f"int{array.type.bit_width}")
                return Column("labels", Column.of_objects(ticks.to_pylist()).cells)
            return Column.of_objects(array.to_pylist())

        return [column(array) for array in self.data.columns]

    def replaced(self, replacements: Replacements) -> Any:
        arrow, table = sys.modules["pyarrow"], self.data
        for position, (rows, cells) in replacements.items():
            array = table.column(position)
            cells = _held_by(array.type, cells)
            new = (
                arrow.array(cells)
                if arrow.types.is_null(array.type)
                else arrow.array(cells).cast(array.type, safe=False)
            )
            joined = arrow.chunked_array([*array.cast(new.type).chunks, new]).take(_order(len(array), rows))
            table = table.set_column(position, table.field(position).with_type(new.type), joined)
        return table
