"""Tells a row of standing cars from a rail: its returns come in heaps of a car's size, with clear gaps between."""

import numpy as np
from scipy import ndimage

from dclmb_ros.arrays import Array

CELL = 0.5 + 1.0j  # m along and across the road
CELLS = (400, 40)
STRAY = 0.12  # share of the fullest cell nearby below which a cell counts as empty
NEARBY = (9, 3)  # cells
LENGTH = (2.5, 6.5)  # m of a car's heap
MOST_SPREAD = 1.3  # m, standard deviation across the road
LEAST_DENSITY = 4.0  # returns per m along the heap, at which chance would seldom leave a gap of a metre


def of_standing_cars(place: Array) -> Array:
    """Which of these standing returns, along + i·across the road, lie in such a heap."""
    along = (place.real / CELL.real + CELLS[0] // 2).clip(0, CELLS[0] - 1).astype(np.intp)
    cell = along * CELLS[1] + (place.imag / CELL.imag + CELLS[1] // 2).clip(0, CELLS[1] - 1).astype(np.intp)
    hits = np.bincount(cell, None, CELLS[0] * CELLS[1]).reshape(CELLS).astype(np.float32)
    hits[[0, -1]] = hits[:, [0, -1]] = 0
    hits[:, 1:] += hits[:, :-1].copy()
    filled = hits > STRAY * ndimage.maximum_filter(hits, NEARBY)
    filled[1:] |= filled[:-1].copy()
    heaps, count = ndimage.label(filled)
    heap = heaps.take(cell)
    returns = np.bincount(heap, None, count + 1) + 1e-9
    first, last = np.full(count + 1, CELLS[0]), np.zeros(count + 1, np.intp)
    np.minimum.at(first, heap, along)
    np.maximum.at(last, heap, along)
    length = (last - first + 1) * CELL.real
    middle = np.bincount(heap, place.imag, count + 1) / returns
    variance = np.bincount(heap, place.imag**2, count + 1) / returns - middle**2
    is_car = (length >= LENGTH[0]) & (length <= LENGTH[1]) & (variance < MOST_SPREAD**2)
    is_car &= returns >= LEAST_DENSITY * length
    is_car[0] = False
    return is_car[heap]
