"""Labels (k, i, m), each packed into one int64 so that integer order is the total order "oldest first".

k is the time of birth in tenths of a second of the stamps' clock, i the vehicle's id and m an index.
"""

from typing import Any

import numpy as np

from dclmb_ros.arrays import Array

STEPS_PER_SECOND = 10
INDEX_BITS = 12
ID_BITS = 16
MAX_ID = 2**ID_BITS - 1
MAX_INDEX = 2**INDEX_BITS - 1
MAX_TIME = 2 ** (63 - ID_BITS - INDEX_BITS) / STEPS_PER_SECOND - 1000.0


def pack(step: Any, vehicle: Any, index: Any) -> Any:
    return (step << (ID_BITS + INDEX_BITS)) | (vehicle << INDEX_BITS) | index


def unpack(label: Any) -> tuple[Any, Any, Any]:
    """(k, i, m) of one label or of an array of them."""
    return label >> (ID_BITS + INDEX_BITS), (label >> INDEX_BITS) & MAX_ID, label & MAX_INDEX


def label_text(label: int) -> str:
    """A label as it is written in tracks.csv: `k-i-m`."""
    return "{}-{}-{}".format(*unpack(int(label)))


def serial_at(time: float) -> int:
    """The first (k, m), as one number, that a scan at `time` may give out."""
    return round(time * STEPS_PER_SECOND * 2**INDEX_BITS)


def from_serial(serial: Any, vehicle: Any) -> Any:
    return pack(serial >> INDEX_BITS, vehicle, serial & MAX_INDEX)


def to_serial(label: Any) -> Any:
    step, _, index = unpack(label)
    return (step << INDEX_BITS) | index


class LabelSource:
    """Gives out new labels. m starts from the stamp's place within step k, so a restarted node reuses none."""

    def __init__(self, vehicle: int) -> None:
        self._vehicle = vehicle
        self._next = 0

    def take(self, time: float, count: int) -> Array:
        first = max(self._next, serial_at(time))
        self._next = first + count
        return from_serial(np.arange(first, first + count, dtype=np.int64), self._vehicle)
