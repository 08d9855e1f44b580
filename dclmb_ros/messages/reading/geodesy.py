"""Latitude and longitude to the fleet's common frame."""

import math

from dclmb_ros.errors import Health
from dclmb_ros.vehicle.config import Datum

_STEP_DEG = 1e-5  # About a metre, over which the direction of north is taken.
_ZONE_DEG = 6
_NEAR_EDGE_DEG = 0.05


class Projection:
    """East and north in the plane that touches the ellipsoid at the datum, or else the first fix's UTM zone."""

    def __init__(self, datum: Datum | None, latitude: float, longitude: float, health: Health) -> None:
        from pyproj import Proj  # Loading it takes memory that only a vehicle with a NavSatFix should spend.

        if datum:
            self._project = Proj(proj="ortho", lat_0=datum.latitude, lon_0=datum.longitude, ellps="WGS84")
            return
        zone = int((longitude + 180) // _ZONE_DEG) % 60 + 1
        self._project = Proj(proj="utm", zone=zone, south=latitude < 0, ellps="WGS84")
        if min(abs(math.remainder(longitude, _ZONE_DEG)), abs(latitude)) < _NEAR_EDGE_DEG:
            health.warn("zone", f"the fix is at the edge of UTM zone {zone}, so others may be in another; set datum")

    def place(self, latitude: float, longitude: float) -> tuple[float, float, float]:
        """x, y, and how far true north lies anticlockwise of the y axis there, rad."""
        x, y = self._project(longitude, latitude)
        south_x, south_y = self._project(longitude, latitude - _STEP_DEG)
        return x, y, math.atan2(south_x - x, y - south_y)
