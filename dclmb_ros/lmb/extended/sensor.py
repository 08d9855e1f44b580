"""The LMB update for a vehicle's radars that give many returns per object.

One update takes all the scans of a step, since on arrays of this size it is numpy's calls that take the time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig, RadarModel
from dclmb_ros.lmb.extended.association import Claims, claims
from dclmb_ros.lmb.extended.births import Leftovers, births, companions, joined
from dclmb_ros.lmb.extended.bodies import Aspects, Bodies
from dclmb_ros.lmb.extended.boxes import Boxes, Sizes
from dclmb_ros.lmb.extended.correction import Correction
from dclmb_ros.lmb.extended.learning import Learner, note_strength
from dclmb_ros.lmb.extended.likelihood import fit, rate_density, stray_density
from dclmb_ros.lmb.extended.pairs import Pairs, gate
from dclmb_ros.lmb.extended.room import exclude
from dclmb_ros.lmb.extended.standing import note_way
from dclmb_ros.lmb.extended.surroundings.clutter import Bins, Clutter
from dclmb_ros.lmb.extended.surroundings.ghosts import Judge
from dclmb_ros.lmb.extended.surroundings.structure import DRIVING, Structure
from dclmb_ros.lmb.extended.sweep import Sweep, Views, vectors
from dclmb_ros.lmb.posterior import RadarEstimate
from dclmb_ros.lmb.tracks import MAX_EXISTENCE, MOVING_SPEED, Births, Look, Tracks

HIDING_RATE = 0.06  # per s: something comes between a radar and an object
SHOWING_RATE = 0.5  # per s: it goes away again
MAX_DETECTION = 0.99
MAY_STAND = 0.1  # chance of standing from which a return on structure is taken for the structure's
SETTLED = 8  # detections after which a track teaches about the radar
SURE = 0.9  # existence, or chance of being in plain sight, that it needs for that
EAGER = 30  # updates in each of which the noise is learned; afterwards in every third


class _Scene(NamedTuple):
    """The scans and the tracks before an update."""

    views: Views
    sweep: Sweep
    bins: Bins
    clutter: Array
    """False returns per m² and m/s at each return."""
    on_structure: Array
    strength: Array
    surface: Array
    bodies: Bodies
    aspects: Aspects
    settled: Array
    """Whether each track is known well enough to teach about the radars."""


class ExtendedSensor:
    def __init__(self, config: FilterConfig, sizes: Sizes, radars: int) -> None:
        self._config, self._sizes = config, sizes
        self._learner, self._clutter, self._structure = Learner(radars), Clutter(radars), Structure()
        self._judge, self._updates = Judge(), 0

    def meet(self, radar: int, model: RadarModel) -> None:
        self._learner.meet(radar, model)
        self._clutter.meet(radar, model)

    def estimate(self, look: Look) -> RadarEstimate:
        return self._learner.estimate(look.radar, self._clutter.per_scan(look.radar))

    def update(self, looks: Sequence[Look], time: float) -> Births:
        """Apply Bayes' rule to the looks' common tracks and density, which is that at `time`."""
        look, tracks, boxes = looks[-1], looks[-1].tracks, looks[-1].tracks.boxes
        assert boxes is not None
        scene = self._scene(looks, time, boxes)
        views, sweep, bodies = scene.views, scene.sweep, scene.bodies
        push = exclude(tracks, boxes, bodies)

        pairs = gate(tracks, boxes, bodies, scene.aspects, views, sweep, scene.on_structure)
        fitted = fit(pairs, bodies, scene.aspects, boxes, self._sizes, sweep, scene.surface)
        doppler, rigid = rate_density(pairs)
        intensity = scene.aspects.returns.take(pairs.aspect) * doppler
        strays = np.bincount(pairs.point, stray_density(pairs, bodies, sweep, tracks) * intensity, len(sweep))
        ratios = fitted.density * (intensity / (scene.clutter + strays)[pairs.point])
        weights = boxes.weights.T.take(pairs.track, 1)
        found = self._associate(look, scene, pairs, (ratios * weights).sum(0))
        tracks.last_seen[found.hit > 0.5] = max(each.time for each in looks)

        self._updates += 1
        if len(pairs.track):
            correction = Correction(pairs, fitted, found, ratios)
            correction.weigh_sizes(boxes, scene.aspects.distance[-1])
            boxes.park((self._structure.parked(bodies.centre) & ~tracks.moved).nonzero()[0], self._sizes)
            look.density.absorb(correction.summary(boxes, self._sizes, look.mean, rigid, sweep.lead[pairs.point]))
            whole = scene.aspects.depth.max(0) > bodies.size.real / 2
            push += correction.slide(boxes, bodies, rigid, np.array([tracks.moved, tracks.moved & whole]).T)
            if self._updates < EAGER or self._updates % 3 == 0:
                weights *= correction.chances * (scene.settled * found.hit)[pairs.track]
                self._learner.learn_returns(sweep, scene.bins.zone, pairs, fitted, weights, self._sizes.usual, rigid)
        look.density.displace(vectors(boxes.reweigh(self._sizes) + push))
        self._review(tracks, boxes, scene, pairs, found)

        free = found.free * scene.clutter / (scene.clutter + strays) * ~scene.on_structure
        self._learn_surroundings(time, tracks, scene, pairs, found, free)
        leftovers = Leftovers(free, scene.clutter, scene.strength, scene.surface)
        born = births(self._config, self._sizes, looks, views, sweep, leftovers, self._structure.road)
        return joined(born, parted) if (parted := companions(look, boxes, self._sizes)) else born

    def _scene(self, looks: Sequence[Look], time: float, boxes: Boxes) -> _Scene:
        look, learner, tracks = looks[-1], self._learner, looks[-1].tracks
        views = Views.of(looks, time)
        sweep = Sweep.of(looks, views, learner.noise)
        bins = Bins.of(views, sweep, learner.zone(sweep.radar, sweep.distance))
        structure = self._structure.density(sweep.place) * views.interval[sweep.view]
        if abs(views.pace) > DRIVING:  # What has never moved is taken to stand along the road.
            still = ((boxes.top_speed < MOVING_SPEED) & ~tracks.sized).nonzero()[0]
            boxes.heading[still] = self._structure.road.heading(look.mean.view(complex)[still, 0])
        bodies = Bodies.of(look.mean, look.covariance, boxes, self._sizes)
        boxes.face((views.centre - bodies.centre) * boxes.heading.conj(), bodies.size)
        return _Scene(
            views,
            sweep,
            bins,
            clutter=self._clutter.density(sweep, bins, structure),
            on_structure=(structure > 0) & (sweep.standing > MAY_STAND),
            strength=learner.strength(sweep.rcs, bins.zone),
            surface=learner.surface(bins.zone),
            bodies=bodies,
            aspects=Aspects.of(bodies, boxes, views),
            settled=(boxes.looks >= SETTLED) & (tracks.existence > SURE) & (tracks.genuine > 0) & tracks.moved,
        )

    def _associate(self, look: Look, scene: _Scene, pairs: Pairs, ratio: Array) -> Claims:
        """Update each track's existence, and the chance that nothing hides it from each radar."""
        tracks, learner, views, aspects = look.tracks, self._learner, scene.views, scene.aspects
        visibility, zone = tracks.visibility.T[views.radar], learner.zone(views.radar[:, None], aspects.distance)
        visibility += views.interval[:, None] * (SHOWING_RATE - (SHOWING_RATE + HIDING_RATE) * visibility)
        miss = 1 - np.minimum(learner.detection(zone), MAX_DETECTION) * visibility * aspects.in_view
        if look.detections.own_reach:
            miss[:, look.detections.may_be_own(look.mean, look.covariance)] = 1.0
        found = claims(pairs, ratio, tracks.existence, miss, aspects.returns, len(scene.sweep))
        learner.learn_detection(zone, found.shown, scene.settled & (aspects.in_view * visibility > SURE))
        tracks.existence = np.minimum(found.existence, MAX_EXISTENCE)
        tracks.in_view = aspects.in_view.max(0)
        before = logit(1 - visibility)
        change = logit((1 - found.shown) * (1 - visibility) / miss + 1e-12) - before
        tracks.visibility.T[views.radar] = expit(-before - (views.radar[:, None] == views.radar) @ change)
        tracks.missed = np.where(found.hit > 0.5, 0.0, tracks.missed - np.log(miss.prod(0)))
        return found

    def _review(self, tracks: Tracks, boxes: Boxes, scene: _Scene, pairs: Pairs, found: Claims) -> None:
        """Judge each track anew by what these scans have shown of it."""
        shown = found.shown.sum(0)
        boxes.looks += shown
        tracks.hits += shown
        note_way(tracks, boxes, scene.bodies, scene.views.pace)
        note_strength(boxes, pairs, found, scene.strength)
        self._judge.judge(tracks, boxes, scene.bodies, scene.views, shown, self._structure)

    def _learn_surroundings(
        self, time: float, tracks: Tracks, scene: _Scene, pairs: Pairs, found: Claims, free: Array
    ) -> None:
        """Ghosts' returns count as clutter, and all standing returns but those of what has moved as structure."""
        sweep, views, track = scene.sweep, scene.views, pairs.track
        claimed = found.chance * (found.existence * found.hit)[track]
        of_ghosts = np.bincount(pairs.point, claimed * expit(-tracks.genuine)[track], len(sweep))
        self._clutter.learn(views, sweep, scene.bins, free + of_ghosts * ~scene.on_structure)
        of_users = np.bincount(pairs.point, claimed * tracks.moved[track], len(sweep))
        self._structure.add(time, sweep.place[(sweep.standing > 0.5) & (of_users < 0.5)], views.centre, views.pace)
