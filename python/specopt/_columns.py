"""One column of a frame as the library's doubles, and its fills back in the column's own type."""

import datetime
import decimal
import numbers
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from specopt._arrays import Array

# Beyond this a double cannot tell whole numbers apart, so they are ids.
LARGEST_EXACT = 2**53
TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


@dataclass(frozen=True)
class Column:
    """`cells` and `kind` are as specopt_table_add() takes them."""

    kind: str
    cells: Array
    # The cell that each word stands for.
    words: dict[str, Any] = field(default_factory=dict)
    # NumPy's type of its numbers, or else a few of them as they are.
    dtype: np.dtype[Any] | None = None
    examples: list[Any] = field(default_factory=list)

    @staticmethod
    def of_numbers(cells: Array, dtype: np.dtype[Any]) -> "Column | None":
        """None if they are whole numbers that doubles do not hold."""
        is_rounded = dtype.kind in "iu" and bool(np.any(abs(cells) >= LARGEST_EXACT))
        return None if is_rounded else Column("numbers", cells, dtype=dtype)

    @staticmethod
    def of_objects(cells: list[Any]) -> "Column":
        """None is a gap, and so is a float's NaN."""
        cells = [None if isinstance(cell, float | np.floating) and np.isnan(cell) else cell for cell in cells]
        known = [cell for cell in cells if cell is not None]
        types = set(map(type, known))
        is_time = any(issubclass(own, TIMES) for own in types)
        is_numeric = not is_time and all(issubclass(own, numbers.Real | decimal.Decimal | np.bool_) for own in types)
        if is_numeric and not any(
            isinstance(cell, numbers.Integral) and abs(int(cell)) >= LARGEST_EXACT for cell in known
        ):
            values = np.array([np.nan if cell is None else float(cell) for cell in cells])
            return Column("numbers", values, examples=known)
        words = {str(cell): cell for cell in known}
        codes = {word: code for code, word in enumerate(words)}
        values = np.array([np.nan if cell is None else codes[str(cell)] for cell in cells], np.float64)
        return Column("labels", values) if is_time or is_numeric else Column("words", values, words)

    def as_own(self, values: Array, words: list[str]) -> list[Any]:
        """Fills in the type of its cells. With `words`, they are indices into those."""
        if words:
            return [self.words.get(words[int(value)], words[int(value)]) for value in values]
        types = set(map(type, self.examples))
        if self.dtype == np.bool_ or (types and all(issubclass(own, bool | np.bool_) for own in types)):
            return [bool(value > 0.5) for value in values]
        if self.dtype is not None and self.dtype.kind in "iu":
            limits = np.iinfo(self.dtype)
            return [min(max(round(value), limits.min), limits.max) for value in values]
        if types and all(issubclass(own, numbers.Integral) for own in types):
            return [round(value) for value in values]
        if types == {decimal.Decimal}:
            places = max(0, *(-cell.as_tuple().exponent for cell in self.examples if cell.is_finite()))
            return [decimal.Decimal(f"{value:.{places}f}") for value in values]
        return [float(value) for value in values]
