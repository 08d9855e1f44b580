"""The LMB update for a radar that gives many returns per object."""

import numpy as np

from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.extended.clustering import cluster, doubles
from dclmb_ros.lmb.extended.outline import Outline
from dclmb_ros.lmb.points.sensor import PointSensor
from dclmb_ros.lmb.tracks import Births, Look


class ExtendedSensor(PointSensor):
    def __init__(self, config: FilterConfig, gaussian: bool) -> None:
        super().__init__(config, gaussian)
        self.outline = Outline(config)

    def update(self, look: Look) -> Births:
        existence = look.tracks.existence
        older, younger = doubles(self.outline, look.detections, look.mean, look.covariance)
        existence[np.where(existence[older] > 0.5 * existence[younger], younger, older)] = 1e-12
        clusters = cluster(self.outline, look.detections, look.mean, look.covariance, existence)
        return super().update(look._replace(detections=clusters))
