"""Fusing posteriors that are at hand, with no radio and no rounds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from dclmb_ros.arrays import take_rows
from dclmb_ros.errors import InputError
from dclmb_ros.fusion import paper
from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.fusion.paper import aligned
from dclmb_ros.fusion.picture import Picture, is_reported, picture_of, tuples
from dclmb_ros.fusion.provenance import ProvenanceFusion
from dclmb_ros.fusion.report import Reports
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.labels import MAX_TIME
from dclmb_ros.lmb.posterior import Posterior


def fuse(
    posteriors: Sequence[Posterior],
    mode: Literal["provenance", "paper"] = "provenance",
    config: ConsensusConfig | None = None,
) -> Picture:
    """The objects that the posteriors hold between them, at the time of the newest. Each origin's newest counts."""
    config = config or ConsensusConfig()
    if mode not in ("provenance", "paper"):
        raise InputError(f"mode must be 'provenance' or 'paper', got {mode!r}")
    if not posteriors or not all(0 <= posterior.time < MAX_TIME for posterior in posteriors):
        raise InputError("fuse needs at least one posterior, and each from a filter that has had a scan")
    newest = {posterior.origin: posterior for posterior in sorted(posteriors, key=lambda p: (p.origin, p.time))}
    time = max(posterior.time for posterior in posteriors)
    if mode == "provenance":
        fusion = ProvenanceFusion(config, FilterConfig().lifetime)
        result = fusion.fuse(Reports.of(list(newest.values())), time)
        return take_rows(result.picture, result.moved | config.report_stationary)
    parts = [aligned(take_rows(p, p.existence >= config.share_existence), time) for p in newest.values()]
    fused, pooling = paper.fuse(parts, config.merge_distance, np.random.default_rng(0))
    support = tuples(np.repeat(list(newest), [len(part) for part in parts]), pooling.index, len(fused))
    return replace(picture_of(fused, time, config), support=support[is_reported(fused, config)])
