"""What a solve or a model found."""

import ctypes
import itertools
import math
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from specopt._arrays import Array, Element, Shape, integers, matrix
from specopt._errors import InvalidError, warn
from specopt._labels import Labels, as_frame, as_series, labels_of
from specopt._library import Handle, invoke, read_sizes, read_text
from specopt._signatures import BASE, COLS, ROWS, UNSEEN

COUNTS = {"rank", "iterations", "inner_iterations", "evaluations", "decompositions", "sweeps", "draws", "data_cols"}
OF_A_VARIABLE = ("x", "certificate", "u", "s", "v", "rank")
TABLES = {"x", "certificate", "sparse"}
MATRICES = TABLES | {"u", "v", "signal"}
# How the names of vectors end or begin. Their size cannot tell them from numbers, since it may be 1.
VECTOR_ENDINGS = ("_biases", "units", "_errors")
VECTOR_BEGINNINGS = ("history_", "path_", "multipliers_", "images_")
TEXTS = ("outcome", "method", "warnings", "penalty", "loss", "scale", "choices", "report")
# A pickle holds the certificate up to this size: 8 MB, or 16 if it is complex. Past it that could dwarf the factors.
MOST_ENTRIES_PICKLED = 10**6


@dataclass(frozen=True)
class Arrangement:
    """The shape that the user knows an array by, where the library has only matrices."""

    shape: Shape
    # The library counts masks last, and NumPy's transforms count them first.
    last_axis_first: bool = False

    def apply(self, values: Array) -> Array:
        values = np.reshape(values, self.shape, order="F")
        return np.moveaxis(values, -1, 0) if self.last_axis_first else values


VECTOR = Arrangement((-1,))


def field_names(handle: Handle) -> list[str]:
    names = (read_text("result_name", handle, index) for index in itertools.count())
    return [str(name) for name in itertools.takewhile(lambda name: name is not None, names)]


def size_of_x(handle: Handle) -> tuple[int, int]:
    return read_sizes("result_size", handle, "x")[:2]


def _read_field(handle: Handle, name: str) -> Any:
    rows, cols, length = read_sizes("result_size", handle, name)
    values = np.empty((rows, cols), np.complex128 if length > rows * cols else np.float64, order="F")
    invoke("result_get", handle, name, values, length)
    stem, _, number = name.rpartition("_")
    name = stem if stem in OF_A_VARIABLE and number.isdigit() else name
    if name in MATRICES or cols > 1:
        return values
    if rows != 1 or name == "s" or name.endswith(VECTOR_ENDINGS) or name.startswith(VECTOR_BEGINNINGS):
        return values.ravel()
    value: Any = values.item()
    return int(value) if name in COUNTS and math.isfinite(value) else value


def _read_texts(handle: Handle) -> dict[str, Any]:
    texts: dict[str, Any] = {}
    for name in TEXTS:
        try:
            texts[name] = read_text("result_text", handle, name)
        except InvalidError:
            continue
    texts["warnings"] = texts.get("warnings", "").splitlines()
    if "choices" in texts:
        texts["choices"] = dict(line.split("=", 1) for line in texts["choices"].splitlines())
    return texts


@dataclass(frozen=True, repr=False)
class Found:
    """One variable of a result: its `x`, `certificate`, `u`, `s`, `v` and `rank`. A general one has no factors."""

    _result: "Result"
    _suffix: str

    def __getattr__(self, name: str) -> Any:
        if name not in OF_A_VARIABLE or name + self._suffix not in self._result._names:
            raise AttributeError(f"this variable has no {name!r}", name=name, obj=self)
        return getattr(self._result, name + self._suffix)

    def __repr__(self) -> str:
        return f"<variable of rank {self.rank}>"


class Result:
    """The best certified point of a solve. It never changes.

    Its attributes are the numbers, arrays and texts that specopt.h lists, such as `x`, `u`, `s`, `v`, `objective`,
    `residual`, `rank`, `outcome` and `warnings`; dir() names them all. An array is copied each time that it is read.
    """

    outcome: str
    warnings: list[str]
    objective: float
    lower_bound: float
    residual: float
    tolerance: float
    rank: int
    iterations: int
    u: Array
    s: Array
    v: Array
    # Those of the Variables that were solved for.
    _keys: tuple[object, ...] = ()

    def __init__(
        self, handle: Handle, labels: Labels | None = None, arrangements: dict[str, Arrangement] | None = None
    ) -> None:
        # None after a pickle of version 1.1 of a result without real factors.
        self._handle: Handle | None = handle
        self._labels = labels
        self._arrangements = arrangements or {}
        self._size = size_of_x(handle)
        self._names = field_names(handle)
        # What came through a pickle of version 1.1, and is not in the handle.
        self._copied: dict[str, Any] = {}
        vars(self).update(_read_texts(handle))

    @property
    def converged(self) -> bool:
        return self.outcome == "converged"

    @property
    def multipliers(self) -> list[Array]:
        """One array for each term of `subject_to`: the gradient of the Lagrangian is that of f1 plus each adjoint of these."""
        return [getattr(self, name) for name in self._names if name.startswith("multipliers_")]

    @property
    def images(self) -> list[Array]:
        """Each term's point z. It is within `primal_residual` of the term's image, and its zeros and its rank are exact."""
        return [getattr(self, name) for name in self._names if name.startswith("images_")]

    @property
    def variables(self) -> list[Found]:
        """In the order that they were listed, or else made."""
        suffixes = [name.removeprefix("rank") for name in self._names if name.startswith("rank_")]
        return [Found(self, suffix) for suffix in suffixes or [""]]

    def __getitem__(self, variable: Any) -> Found:
        key = getattr(variable, "_key", None)
        if key not in self._keys:
            raise KeyError(f"{variable!r} was not solved for in this result; `variables` lists those that were")
        return self.variables[self._keys.index(key)]

    # Indexing is by Variable, so a result is no sequence.
    __iter__ = None

    @property
    def row_labels(self) -> Any:
        """A frame's index, a list of the ids in a file or a saved model, or None."""
        return None if self._labels is None else self._labels.rows.labels[:]

    @property
    def col_labels(self) -> Any:
        return None if self._labels is None else self._labels.cols.labels[:]

    def predict(self, rows: Any = None, cols: Any = None) -> Any:
        """Entries of X, or a completion's predictions; with no arguments, the whole table.

        Rows and columns are labels if the data had them, and otherwise positions. They broadcast together.
        """
        if rows is None and cols is None:
            every_row = np.arange(self._size[0])[:, np.newaxis]
            return as_frame(self._entries(every_row, np.arange(self._size[1])), self._labels)
        if rows is None or cols is None:
            raise TypeError("give both rows and cols, or neither")
        if self._labels is None or self._labels.leave_to_position(cols):
            return self.predict_at(rows, cols)
        return self._labelled_entries(self._labels.rows.positions(rows), self._labels.cols.positions(cols))

    def predict_at(self, rows: Any, cols: Any) -> Any:
        """As predict(), but always by position. A negative one counts from the end."""
        return self._entries(self._positions(rows, axis=0), self._positions(cols, axis=1))

    def split(self, data: Any, *, axis: int | None = None) -> "Result":
        """A robust PCA's `x` and `sparse` for new frames, which are the rows of `data` if `axis` is 0 and its columns if 1.

        By default they are the lines that have the length of the model's.
        """
        labels = labels_of(data)
        if axis is None:
            fits = [side for side in (0, 1) if np.shape(data)[1 - side] == self._size[1 - side]]
            if len(fits) != 1:
                raise ValueError(
                    f"data has the shape {np.shape(data)} and the model {self._size}; give the axis of the frames"
                )
            axis = fits[0]
        if labels is not None and self._labels is not None:
            data = data.loc[:, self._labels.cols.labels] if axis == 0 else data.loc[self._labels.rows.labels]
        values = matrix("data", data)
        handle = Handle("result", "result_split", self._require_handle(), (ROWS, COLS)[axis], *values.shape, values)
        return Result(handle, labels_of(data))

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Writes a folder that load(), and the library in any other language, can open."""
        self._store_labels()
        invoke("result_write", self._require_handle(), directory)

    def _store_labels(self) -> None:
        """A completion has had its labels from the start. Any other result gets them when it is first saved."""
        handle = self._require_handle()
        is_missing = self._labels is not None and read_text("result_id", handle, ROWS, 0, BASE) is None
        if self._labels is not None and is_missing and "row_biases" not in self._names:
            invoke("result_set_ids", handle, *self._labels.as_arguments())

    def to_bytes(self, *, certificate: bool = False) -> bytes:
        """The result for from_bytes(), in any language. The certificate has the size of X in full."""
        self._store_labels()
        return self._bytes(certificate)

    def _bytes(self, certificate: bool) -> bytes:
        length = ctypes.c_int64()
        invoke("result_count_bytes", self._require_handle(), certificate, ctypes.byref(length))
        data = np.empty(length.value, np.uint8)
        invoke("result_to_bytes", self._require_handle(), certificate, data, data.size)
        return data.tobytes()

    @property
    def _element(self) -> Element:
        rows, cols, length = read_sizes("result_size", self._require_handle(), "x")
        return np.complex128 if length > rows * cols else np.float64

    def _require_handle(self) -> Handle:
        if self._handle is None:
            raise InvalidError("this result has no real factors; read its x instead")
        return self._handle

    def _positions(self, given: Any, axis: int) -> NDArray[np.int64]:
        side = ("row", "column")[axis]
        extent = self._size[axis]
        positions = integers(f"a {side} position", given)
        outside = positions[(positions < -extent) | (positions >= extent)]
        if outside.size > 0:
            raise IndexError(f"there is no {side} {outside[0]}: there are {extent}")
        return positions % extent

    def _labelled_entries(self, rows: Array, cols: Array) -> Any:
        if np.any(rows == UNSEEN) or np.any(cols == UNSEEN):
            raise KeyError("a label was not in the data; only a completion can predict for it")
        return self._entries(rows, cols)

    def _entries(self, rows: Array, cols: Array) -> Any:
        if self._handle is None:
            return self._field("x")[rows, cols]
        rows, cols = (np.array(side, np.int64, order="C") for side in np.broadcast_arrays(rows, cols))
        values = np.empty(rows.shape, self._element)
        predict = "result_predict_complex" if np.iscomplexobj(values) else "result_predict"
        invoke(predict, self._handle, values.size, rows, cols, BASE, values)
        return values.item() if values.ndim == 0 else values

    def _field(self, name: str) -> Any:
        if name not in self._copied:
            return _read_field(self._require_handle(), name)
        value = self._copied[name]
        return value.copy(order="F") if isinstance(value, np.ndarray) else value

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._names:
            raise AttributeError(f"this result has no {name!r}", name=name, obj=self)
        value = self._field(name)
        if name in self._arrangements:
            value = self._arrangements[name].apply(value)
        if self._labels is None or not isinstance(value, np.ndarray):
            return value
        if name in TABLES:
            return as_frame(value, self._labels)
        if name.startswith(("row_", "col_")):
            return as_series(value, self._labels.rows if name.startswith("row_") else self._labels.cols)
        return value

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._names]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._size[0]} x {self._size[1]}, rank {self.rank}, {self.outcome}>"

    def __getstate__(self) -> dict[str, Any]:
        if self._handle is None:
            return vars(self)
        factored = [f"x{name[1:]}" for name in self._names if name == "u" or name.startswith("u_")]
        sizes = (math.prod(read_sizes("result_size", self._handle, name)[:2]) for name in factored)
        with_certificate = max(sizes, default=0) <= MOST_ENTRIES_PICKLED
        names = [name for name in self._names if with_certificate or not name.startswith("certificate")]
        return vars(self) | {"_handle": self._bytes(with_certificate), "_names": names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = state["_handle"]
        vars(self).update(state, _handle=open_bytes(stored) if isinstance(stored, bytes) else _open_files(stored))


def open_bytes(data: bytes | bytearray | memoryview) -> Handle:
    array = np.frombuffer(data, np.uint8)
    return Handle("result", "result_from_bytes", array, array.size)


def _open_files(files: dict[str, bytes] | None) -> Handle | None:
    """A pickle of version 1.1 holds the files of a folder, if its result had real factors."""
    if not files:
        return None
    with tempfile.TemporaryDirectory() as directory:
        for name, content in files.items():
            Path(directory, name).write_bytes(content)
        return Handle("result", "result_read", directory)


def show_warnings(result: Result) -> None:
    for message in result.warnings:
        warn(message)
