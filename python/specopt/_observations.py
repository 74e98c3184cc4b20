"""The observed entries of an array, a frame, a sparse matrix or a file."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from specopt._arrays import Array, Element, doubles, element_of, integers, is_frame, is_sparse, matrix, shaped
from specopt._labels import Labels, labels_of, read_ids, read_labels
from specopt._library import Handle, invoke, read_sizes
from specopt._signatures import BASE, COLS
from specopt._tables import Table, labels_for_library


@dataclass(frozen=True)
class Observations:
    handle: Handle
    shape: tuple[int, int]
    labels: Labels | None


def observe(data: Any, weights: Any, options: Handle, first_row: int = 0) -> Observations:
    """The library numbers the rows of polars and pyarrow from `first_row`."""
    if isinstance(data, str | os.PathLike):
        return _from_file(data, weights, options)
    if is_sparse(data):
        return _from_entries(data.shape, stored_entries(data), weights, options)
    table = table_of(data, first_row)
    if table is not None and not table.is_numeric:
        return _from_table(table, weights, options)
    if is_frame(data) and is_frame(weights):
        weights = weights.loc[data.index, data.columns]
    values = data if table is None else np.array([column.cells for column in table.columns]).T
    is_real = table is not None or element_of(data) is np.float64
    observed = _from_array(values, weights) if is_real else _from_complex(data, weights, options)
    if labels := labels_for_library(data, first_row):
        labels.attach(observed.handle)
    return Observations(observed.handle, observed.shape, labels_of(data))


def table_of(data: Any, first_row: int = 0) -> Table | None:
    """The typed table of a frame, unless that is complex."""
    return None if is_frame(data) and element_of(data) is np.complex128 else Table.of(data, first_row)


def _from_table(table: Table, weights: Any, options: Handle) -> Observations:
    if weights is not None:
        raise ValueError("weights cannot go with columns of text or dates; turn those into numbers, or drop them")
    handle = Handle("observations", "observations_from_table", table.handle(), options)
    shape = read_sizes("observations_size", handle)[:2]
    return Observations(
        handle, shape, table.labels.with_columns(read_ids("observations", handle, COLS, range(shape[1])))
    )


def _from_array(data: Any, weights: Any) -> Observations:
    values = matrix("data", data)
    if weights is not None:
        weights = shaped("weights", weights.toarray() if is_sparse(weights) else weights, values.shape)
    rows, cols = values.shape
    return Observations(
        Handle("observations", "observations_from_dense", rows, cols, values, weights), (rows, cols), None
    )


def _from_complex(data: Any, weights: Any, options: Handle) -> Observations:
    # A plain array is read in its own order, which saves a copy.
    values = data if type(data) is np.ndarray and data.ndim == 2 else matrix("data", data, np.complex128)
    rows, cols = np.divmod(np.flatnonzero(~np.isnan(values)), values.shape[1])
    entries = integers("rows", rows), integers("columns", cols), values[rows, cols]
    return _from_entries((values.shape[0], values.shape[1]), entries, weights, options)


def _from_file(path: str | os.PathLike[str], weights: Any, options: Handle) -> Observations:
    if weights is not None:
        raise ValueError("weights cannot go with a file; pass the data as an array or a frame")
    handle = Handle("observations", "observations_read", path, options)
    shape = read_sizes("observations_size", handle)[:2]
    return Observations(handle, shape, read_labels("observations", handle, shape))


def stored_entries(data: Any) -> tuple[Array, Array, Array]:
    """The rows, columns and values that a sparse matrix stores, with its zeros and without its NaNs."""
    if data.ndim != 2:
        raise ValueError(f"data must be a matrix, but has the shape {data.shape}")
    stored = data.tocoo(copy=False)
    rows = integers("rows", stored.row)
    cols = integers("columns", stored.col)
    values = doubles("data", stored.data, element_of(stored.data))
    is_gap = np.isnan(values)
    return (rows[~is_gap], cols[~is_gap], values[~is_gap]) if is_gap.any() else (rows, cols, values)


def _from_entries(
    shape: tuple[int, int], entries: tuple[Array, Array, Array], weights: Any, options: Handle
) -> Observations:
    rows, cols, values = entries
    if weights is not None:
        if np.shape(weights) != shape:
            raise ValueError(f"weights has the shape {np.shape(weights)}; it must have {shape}")
        table = weights.tocsr() if is_sparse(weights) else matrix("weights", weights)
        weights = doubles("weights", table[rows, cols]).ravel() if len(values) > 0 else None

    def observe_part(part: Array) -> Handle:
        arguments = (*shape, len(part), rows, cols, doubles("data", part), weights, BASE, options)
        return Handle("observations", "observations_new", *arguments)

    handle = observe_part(values.real)
    if np.iscomplexobj(values):
        handle = Handle("observations", "observations_complex", handle, observe_part(values.imag))
    return Observations(handle, shape, None)


def with_gaps(data: Any, element: Element, options: Handle) -> Array:
    """A sparse matrix in full, with NaN in each gap. The options say what a repeated entry gives."""
    rows, cols, values = stored_entries(data)
    table = np.empty(data.shape, element, order="F")

    def in_full(part: Array) -> Array:
        dense = np.empty(data.shape, order="F")
        observed = _from_entries(data.shape, (rows, cols, part), None, options)
        invoke("observations_get_dense", observed.handle, dense, dense.size)
        return dense

    table.real = in_full(values.real)
    if np.iscomplexobj(table):
        table.imag = in_full(values.imag)
    return table
