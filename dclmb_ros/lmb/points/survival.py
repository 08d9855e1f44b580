"""How long objects stay, which sets the survival probability. Point sensors' tracks teach it, unless it is stated."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.tracks import PLAIN_VIEW, SETTLED, Tracks
from dclmb_ros.settings import Assumed

FIRST_TRUST = 50.0  # s of watching a track that the starting value counts for
MEMORY = 3000.0  # s, likewise
MOST_CHANGE = 2.5  # times the starting value. With a longer life, what has vanished would linger as if it were hidden.


class Survival:
    def __init__(self, config: FilterConfig) -> None:
        self._config, self._learns = config, isinstance(config.lifetime, Assumed)
        self._watched, self._lost = FIRST_TRUST, FIRST_TRUST / config.lifetime

    def chance(self, dt: float, in_view: Array) -> Array:
        """⟨p, p_S⟩, where survival is high inside the fields of view and low outside them."""
        first = self._config.lifetime
        lifetime = min(max(self._watched / self._lost, first / MOST_CHANGE), first * MOST_CHANGE)
        inside, outside = math.exp(-dt / lifetime), math.exp(-dt / self._config.lifetime_unseen)
        return outside + (inside - outside) * in_view

    def learn(self, tracks: Tracks, kept: Array, elapsed: float) -> None:
        """Count the settled tracks that end in plain view, against the time for which such tracks were watched."""
        if self._learns:
            watched = (tracks.hits > SETTLED) & (tracks.in_view > PLAIN_VIEW)
            count = np.count_nonzero(watched)
            fading = 1 / (1 + count * elapsed / MEMORY)
            self._watched = fading * self._watched + count * elapsed
            self._lost = fading * self._lost + count - np.count_nonzero(watched[kept])
