"""Binning that keeps moments: a few reweighted rows stand in for each crowded cell of a grid.

Means of bins would shift the gradient by far more than its tolerance. Rows that keep a cell's
moments up to a high degree integrate every component almost exactly, and by Tchakaloff's theorem
no more of them are needed than there are moments.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.optimize import nnls

from skinseg._types import Array, Floats

_DEGREE = 7
_MOST_PARTS = 4  # with more, a cell has hundreds of moments
_LARGEST_CELL = 10_000  # rows; bounds the memory


def condensed_weights(rows: Floats, weights: Floats, bandwidth: float) -> Floats:
    """New weights, zero for most rows in crowded cells, with the same sums of smooth functions."""
    weights = weights.copy()
    if rows.shape[1] > _MOST_PARTS:
        return weights
    every = product(range(_DEGREE + 1), repeat=rows.shape[1] - 1)
    degrees = np.array([degrees for degrees in every if sum(degrees) <= _DEGREE])
    places = 2 * np.sqrt(rows / bandwidth)  # in standard deviations of a component
    for members in _crowded_cells(places, 1.5 * len(degrees)):
        weights[members] = _fewest_rows(_polynomials(places[members], degrees), weights[members])
    return weights


def _crowded_cells(places: Floats, least: float) -> Iterator[Array]:
    cells = np.ceil(places).astype(np.uint16)  # rows on a face get cells of their own
    order = np.lexsort(cells.T)
    starts = np.flatnonzero(np.r_[True, np.diff(cells[order], axis=0).any(axis=1), True])
    for cell in np.flatnonzero(np.diff(starts) > least):
        members = order[starts[cell] : starts[cell + 1]]
        yield from np.array_split(members, math.ceil(len(members) / _LARGEST_CELL))


def _polynomials(places: Floats, degrees: Array) -> Floats:
    """Products of Chebyshev polynomials over the cell, shape (moments, rows)."""
    free = np.delete(places.T, places[0].argmax(), axis=0)  # the largest part follows from these
    free -= free.min(axis=1, keepdims=True)
    values = chebvander(2 * free / (free.max(axis=1, keepdims=True) + 1e-9) - 1, _DEGREE)
    return np.asarray(math.prod(part.T[degrees[:, k]] for k, part in enumerate(values)))


def _fewest_rows(polynomials: Floats, weights: Floats) -> Floats:
    """A sparse solution of the moment equations, sought first among a few of the rows."""
    moments = polynomials @ (weights / weights.sum())
    for step in sorted({1, max(1, len(weights) // (3 * len(moments)))}, reverse=True):
        try:
            shares, residual = nnls(polynomials[:, ::step], moments)
        except (RuntimeError, np.linalg.LinAlgError):  # it gave up
            continue
        if residual < 1e-7:
            sparse = np.zeros(len(weights))
            sparse[::step] = shares * weights.sum()
            return sparse
    return weights
