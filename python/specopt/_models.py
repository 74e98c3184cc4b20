"""Matrix completion, robust PCA, and opening a saved result."""

import os
from typing import Any

import numpy as np

from specopt._arrays import element_of, is_sparse, matrix
from specopt._call import Call, Watcher, new_options
from specopt._completion import Completion
from specopt._frames import Frame
from specopt._labels import Axis, Labels, labels_of, read_ids, read_labels
from specopt._library import Handle
from specopt._observations import Observations, observe, with_gaps
from specopt._result import Result, field_names, open_bytes, show_warnings, size_of_x
from specopt._signatures import COLS, ROWS


def complete(
    data: Any,
    *,
    weights: Any = None,
    row_features: Any = None,
    col_features: Any = None,
    progress: Watcher | None = None,
    verbose: bool = False,
    **options: object,
) -> Completion:
    """Completes a matrix. The penalty is chosen by validation, unless the option `weight` is given.

    `data` is an array or a frame, in which NaN, NA and masked entries are gaps; a SciPy sparse matrix, whose stored
    entries are the observations; or the path of a file. `weights` has the data's shape. The data may be complex.
    With `symmetric=True` an entry stands for its mirror image too.

    With `draws=100` it samples a posterior, which gives intervals and imputations. `row_features` and `col_features` are
    then tables with a row for each row, or each column, of the data; frames go by label, and may add new ones.

    `progress` is called after each iteration, and stops the work by returning True. `verbose` prints a table to
    standard error. Other keywords are the library's options.
    """
    call = Call(options, progress, verbose)
    observations = observe(data, weights, call.options)
    features = [None if table is None else _features(table) for table in (row_features, col_features)]
    handles = [None if table is None else table.handle for table in (observations, *features)]
    handle = call.run(lambda: Handle("result", "complete_with_features", *handles, call.options))
    result = Completion(handle, observations.labels)
    if observations.labels is not None and {"symmetric", "semidefinite"} & result.choices.keys():
        result = Completion(handle, _matched(handle, observations.labels))
    elif observations.labels is not None and size_of_x(handle) != observations.shape:
        result = Completion(handle, _extended(handle, observations.labels, features))
    result._duplicates = options.get("duplicates")
    frame = Frame.of(data)
    if frame is not None and "draws" in result.choices and size_of_x(handle) == observations.shape:
        result._frame = frame.replaced({})
    show_warnings(result)
    return result


def _features(table: Any) -> Observations:
    """A sparse matrix stands for features that are mostly zero."""
    return observe(table.toarray() if is_sparse(table) else table, None, new_options({"layout": "wide"}))


def _extended(handle: Handle, given: Labels, features: list[Observations | None]) -> Labels:
    """With the rows and columns that the library has added: those that only the features have."""

    def extended(axis: int, own: Axis, size: int, table: Observations | None) -> Axis:
        source = None if table is None or table.labels is None else table.labels.rows
        return own.extended(read_ids("result", handle, axis, range(len(own.labels), size)), source)

    return Labels(*map(extended, (ROWS, COLS), (given.rows, given.cols), size_of_x(handle), features))


def _matched(handle: Handle, given: Labels) -> Labels:
    """The labels of a symmetric completion, where the library has put the columns in the order of the rows."""
    size = size_of_x(handle)[0]
    if read_ids("result", handle, COLS, range(size)) == given.cols.ids():
        return given
    both = given.rows.extended(read_ids("result", handle, ROWS, range(len(given.rows.labels), size)), given.cols)
    return Labels(both, both)


def robust_pca(data: Any, *, progress: Watcher | None = None, verbose: bool = False, **options: object) -> Result:
    """Splits a matrix into the low-rank `x`, the `sparse` part and noise. Keywords and gaps are as for complete()."""
    element = element_of(data)
    call = Call(options, progress, verbose)
    values = with_gaps(data, element, call.options) if is_sparse(data) else matrix("data", data, element)
    split = "robust_pca_complex" if element is np.complex128 else "robust_pca"
    handle = call.run(lambda: Handle("result", split, *values.shape, values, call.options))
    result = Result(handle, labels_of(data))
    show_warnings(result)
    return result


def load(directory: str | os.PathLike[str]) -> Any:
    """Opens a folder that save() wrote: as a Completion, or as a Result if it holds only factors."""
    return _opened(Handle("result", "result_read", directory))


def from_bytes(data: bytes | bytearray | memoryview) -> Any:
    """Opens what to_bytes() gave, as a Completion or a Result. Labels come back as they do from load()."""
    return _opened(open_bytes(data))


def _opened(handle: Handle) -> Result:
    kind = Completion if "row_biases" in field_names(handle) else Result
    return kind(handle, read_labels("result", handle, size_of_x(handle)))
