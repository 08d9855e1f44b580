"""Tells the laps of a looped bag from rows that are merely out of order."""

from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from dclmb_ros.arrays import Array
from dclmb_ros.vehicle.intake import RESET

SAME_PLACE = 1.0  # m
SAME_TIME = 0.05  # s


def split_laps(time: Array, labels: Array, position: Array) -> list[Array]:
    """The rows of each lap, from one vehicle's rows in the file's order.

    There are laps if time only ever goes back by a jump, and most of what follows each jump has been told before: at
    the same time, under the same label or, since a tracker may number on, at the same place.
    """
    rows, steps = np.arange(len(time)), np.diff(time)
    if not (steps < 0).any() or (steps[steps < 0] > -RESET).any():
        return [rows]
    laps = np.split(rows, np.flatnonzero(steps < 0) + 1)
    sorted_by_label = all(np.ptp(labels[lap]) == 0 for lap in laps)
    events = np.column_stack([position, (time - time[0]) * SAME_PLACE / SAME_TIME])

    def repeats(before: Array, after: Array) -> bool:
        shared = after[(time[after] >= time[before[0]]) & (time[after] <= time[before[-1]])]
        known = np.isin(time[shared] + 1j * labels[shared], time[before] + 1j * labels[before])
        if not sorted_by_label:
            known |= KDTree(events[before]).query(events[shared])[0] < SAME_PLACE
        return np.ptp(time[after]) > 0 and 2 * known.sum() > len(known)

    return laps if all(repeats(*pair) for pair in pairwise(laps)) else [rows]
