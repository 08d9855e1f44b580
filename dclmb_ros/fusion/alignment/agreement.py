"""How well each two origins agree: on how many things, and how many they would report twice.

That one origin lacks what another sees proves nothing, since a wall may stand between. A double does: each has a thing
that the other lacks, and the two are close and move alike.
"""

from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.alignment.landmarks import Landmarks
from dclmb_ros.fusion.alignment.model import BODY, points
from dclmb_ros.fusion.grouping import candidates

REACH = 15.0  # m between the halves of a double
PACE = (1.5, 0.25)  # m/s, and share of the speed, by which they may differ
LEAST_DOUBLES = 2.0  # with one other origin, for a contradiction
CONTRADICTS, AGREES = 0.75, 0.5  # share of doubles among what an origin has in common with the others
PATIENCE = 1.0  # s for which it must contradict, or agree again


class Agreement(NamedTuple):
    """Counts, (origins, origins) and symmetric."""

    same: Array
    doubles: Array


def compare(marks: Landmarks, thing: Array, origins: int) -> Agreement:
    """Landmarks with the same number in `thing` are taken for one."""
    has = np.zeros((thing.max() + 1, origins))
    has[thing, marks.row] = 1.0
    same = has.T @ has
    np.fill_diagonal(same, 0.0)
    reach = np.full(len(marks), REACH**2 / 2)
    i, j = candidates(marks.mean, reach, marks.mean, reach, most=3 * origins + 8)
    velocity, body = points(marks.mean[:, 2:]), marks.mount == BODY
    double = has[thing[i], marks.row[j]] + has[thing[j], marks.row[i]] == 0
    double &= (np.abs(velocity[i] - velocity[j]) < PACE[0] + PACE[1] * np.abs(velocity[i])) & ~(body[i] & body[j])
    doubled = np.zeros((len(marks), origins))
    doubled[i[double], marks.row[j[double]]] = 1.0
    doubles = (marks.row == np.arange(origins)[:, None]) @ doubled
    return Agreement(same, np.minimum(doubles, doubles.T))


def discord(agreement: Agreement, counted: Array) -> Array:
    """Per origin, the share of doubles in what it has in common with the `counted` ones; 0 if there are hardly any."""
    doubles, same = agreement.doubles * counted, agreement.same * counted
    return (doubles.max(1) >= LEAST_DOUBLES) * doubles.sum(1) / np.maximum((doubles + same).sum(1), 1.0)


class Standing:
    """Whether an origin is set aside. It takes a while either way, so that one bad scan decides nothing."""

    def __init__(self) -> None:
        self.aside = False
        self._pending = 0.0

    def judge(self, share: float, interval: float) -> None:
        otherwise = share < AGREES if self.aside else share > CONTRADICTS
        self._pending = max(self._pending + (interval if otherwise else -interval), 0.0)
        if self._pending >= PATIENCE:
            self.aside, self._pending = not self.aside, 0.0
