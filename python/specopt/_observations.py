"""The observed entries of an array, a frame, a sparse matrix or a file."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from specopt._arrays import Array, doubles, integers, is_frame, is_sparse, matrix, shaped
from specopt._labels import Labels, labels_of, read_labels
from specopt._library import Handle, read_sizes
from specopt._signatures import BASE


@dataclass(frozen=True)
class Observations:
    handle: Handle
    shape: tuple[int, int]
    labels: Labels | None


def observe(data: Any, weights: Any, options: Handle) -> Observations:
    if isinstance(data, str | os.PathLike):
        return _from_file(data, weights, options)
    if is_sparse(data):
        return _from_sparse(data, weights, options)
    values = matrix("data", data)
    if is_frame(data) and is_frame(weights):
        weights = weights.loc[data.index, data.columns]
    if weights is not None:
        weights = shaped("weights", weights.toarray() if is_sparse(weights) else weights, values.shape)
    rows, cols = values.shape
    handle = Handle("observations", "observations_from_dense", rows, cols, values, weights)
    labels = labels_of(data)
    if labels is not None:
        labels.attach(handle)
    return Observations(handle, (rows, cols), labels)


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
    values = doubles("data", stored.data)
    is_gap = np.isnan(values)
    return (rows[~is_gap], cols[~is_gap], values[~is_gap]) if is_gap.any() else (rows, cols, values)


def _from_sparse(data: Any, weights: Any, options: Handle) -> Observations:
    rows, cols, values = stored_entries(data)
    if weights is not None:
        if np.shape(weights) != data.shape:
            raise ValueError(f"weights has the shape {np.shape(weights)}; it must have {data.shape}")
        table = weights.tocsr() if is_sparse(weights) else matrix("weights", weights)
        weights = doubles("weights", table[rows, cols]).ravel() if len(values) > 0 else None
    arguments = (*data.shape, len(values), rows, cols, values, weights, BASE, options)
    return Observations(Handle("observations", "observations_new", *arguments), data.shape, None)


def with_gaps(data: Any) -> Array:
    """A dense copy, with NaN in each gap."""
    if not is_sparse(data):
        return matrix("data", data).copy(order="F")
    rows, cols, values = stored_entries(data)
    table = np.full(data.shape, np.nan)
    table[rows, cols] = values
    return table
