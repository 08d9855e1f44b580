"""Stamps from a clock other than the node's: TAI, GPS time, or the time since a device started."""

import math

from dclmb_ros.vehicle.conventions.advice import Advice

EARLY, LATE = -0.5, 1.0  # s between stamp and arrival that one clock can explain
TIME_SCALES = {"TAI": 37.0, "GPS time": 18.0}  # s ahead of UTC since 2017
DRIFT = 2e-4  # by which a device's clock may run slow
RESTART_AFTER = 5  # successive late messages
JUDGED_AFTER, JUDGED_OVER = 2, 0.9  # messages, and seconds of their stamps


class StampClock:
    """One topic's. A device's clock is tied to the node's by its quickest messages, as NTP does."""

    def __init__(self, device: bool, offset: float) -> None:
        self._device, self._offset = device, offset
        self._lead, self._stamp, self._late = math.inf, 0.0, 0
        self._first, self._seen, self._least = 0.0, 0, math.inf
        self.latency: float | None = None
        """The least time from corrected stamp to arrival among the first messages."""

    def time(self, stamp: float, now: float) -> float:
        """A zero stamp stays zero: it means that there is none."""
        if not stamp:
            return 0.0
        time = stamp + self._offset + (self._follow(stamp, now) if self._device else 0.0)
        if self.latency is None:
            self._first, self._seen, self._least = self._first or time, self._seen + 1, min(self._least, now - time)
            if self._seen >= JUDGED_AFTER and time - self._first >= JUDGED_OVER:
                self.latency = self._least
        return time

    def advice(self, topic: str, reference: float | None) -> Advice | None:
        """`reference` is the latency that stamps should have, if that is known."""
        if self.latency is None or self._device:
            return None
        for name, lead in TIME_SCALES.items():
            if EARLY < self.latency + self._offset + lead < LATE and not EARLY < self.latency < LATE:
                return Advice(f"the stamps on {topic} are {lead:.0f} s ahead, as {name} is", {"time_offset": -lead})
        if reference is None or EARLY < self.latency < LATE or EARLY < self.latency - reference < LATE:
            return None
        if reference:
            gap = self.latency - reference
            reason = f"the stamps on {topic} are {-gap:+.1f} s from those of the pose"
            return Advice(reason, {"time_offset": round(self._offset + gap, 3)})
        reason = f"the stamps on {topic} are {-self.latency:+.1f} s from the time of their arrival"
        return Advice(reason, {"clock": "device"} | ({"time_offset": 0.0} if self._offset else {}))

    def _follow(self, stamp: float, now: float) -> float:
        if stamp != self._stamp:  # The parts of one scan keep one time.
            lead = now - stamp
            self._late = self._late + 1 if lead > self._lead + LATE else 0
            allowed = self._lead + DRIFT * max(stamp - self._stamp, 0.0)
            self._lead, self._stamp = lead if self._late >= RESTART_AFTER else min(allowed, lead), stamp
        return self._lead
