"""The LMB update for a vehicle's radars that give many returns per object.

One update takes all the scans of a step, since on arrays of this size it is numpy's calls that take the time.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig, RadarModel
from dclmb_ros.lmb.extended import ghosts
from dclmb_ros.lmb.extended.association import Claims, claims
from dclmb_ros.lmb.extended.births import Leftovers, births, companions, joined
from dclmb_ros.lmb.extended.bodies import Aspects, Bodies
from dclmb_ros.lmb.extended.boxes import Boxes, Sizes
from dclmb_ros.lmb.extended.clutter import Bins, Clutter
from dclmb_ros.lmb.extended.correction import Correction
from dclmb_ros.lmb.extended.learning import Learner
from dclmb_ros.lmb.extended.likelihood import fit
from dclmb_ros.lmb.extended.pairs import FIRM, VEHICLE, Pairs, gate
from dclmb_ros.lmb.extended.structure import DRIVING, Structure
from dclmb_ros.lmb.extended.sweep import Sweep, Views, gaussian, vectors
from dclmb_ros.lmb.posterior import RadarEstimate
from dclmb_ros.lmb.tracks import MAX_EXISTENCE, MOVING_SPEED, Births, Look, Tracks

HIDING_RATE = 0.25  # per s: something comes between a radar and a road user
YOUNG_HIDING_RATE = 0.05  # per s, for a track that may as well have been clutter
KNOWN = 25  # detections after which it was not
SHOWING_RATE = 0.5  # per s: it goes away again
MAX_DETECTION = 0.99
WHEELS = 0.05  # share of an object's returns whose range rate is not its own
WHEEL_SPAN = 10.0  # m/s over which those spread
STRAYS = 0.1  # returns around a track, at its range rate, for each one on it
STRAY_TIME = 0.2  # s of its way over which those spread beyond its ends
STRAY_BLUR = 0.3  # m²
STRENGTH_MEMORY = 15.0  # detections
SETTLED = 8  # detections after which a track teaches about the radar
SURE = 0.9
EAGER = 30  # updates in each of which the noise is learned; afterwards in every third


class ExtendedSensor:
    def __init__(self, config: FilterConfig, sizes: Sizes, radars: int) -> None:
        self._config, self._sizes = config, sizes
        self._learner, self._clutter, self._structure = Learner(radars), Clutter(radars), Structure()
        self._judge, self._updates = ghosts.Judge(), 0

    def meet(self, radar: int, model: RadarModel) -> None:
        self._learner.meet(radar, model)
        self._clutter.meet(radar, model)

    def estimate(self, look: Look) -> RadarEstimate:
        return self._learner.estimate(look.radar, self._clutter.per_scan(look.radar))

    def update(self, looks: Sequence[Look], time: float) -> Births:
        """Apply Bayes' rule to the looks' common tracks and density, which is that at `time`."""
        look, learner, sizes = looks[-1], self._learner, self._sizes
        tracks, boxes = look.tracks, look.tracks.boxes
        assert boxes is not None
        views = Views.of(looks, time)
        sweep = Sweep.of(looks, views, learner.noise)
        zone = learner.zone(sweep.radar, sweep.distance)
        bins, structure = Bins.of(views, sweep, zone), self._structure.density(sweep.place)
        background = self._clutter.density(sweep, bins, structure * views.interval[sweep.view])
        on_structure = (structure > 0) & (sweep.standing > 0.1)
        strength, surface = learner.strength(sweep.rcs, zone), learner.surface(zone)
        if abs(views.pace) > DRIVING:  # What has never moved is taken to stand along the road.
            still = (boxes.top_speed < MOVING_SPEED).nonzero()[0]
            boxes.heading[still] = self._structure.road.heading(look.mean.view(complex)[still, 0])
        bodies = Bodies.of(look.mean, look.covariance, boxes, sizes)
        aspects = Aspects.of(bodies, boxes, views)
        boxes.face((views.centre - bodies.centre) * boxes.heading.conj(), bodies.size)
        double, push = ghosts.doubles(bodies, boxes, tracks.existence)
        tracks.existence[double] = 1e-12
        settled = (boxes.looks >= SETTLED) & (tracks.existence > SURE) & (tracks.genuine > 0) & tracks.moved

        pairs = gate(tracks, boxes, bodies, aspects, views, sweep, on_structure)
        track, point = pairs.track, pairs.point
        fitted = fit(pairs, bodies, aspects, boxes, sizes, sweep, surface)
        doppler, rigid = _doppler(pairs)
        intensity = aspects.returns.take(pairs.aspect) * doppler
        clutter = background + np.bincount(point, _strays(pairs, bodies, sweep, tracks) * intensity, len(sweep))
        ratios, weights = fitted.density * (intensity / clutter[point]), boxes.weights.T.take(track, 1)
        found = self._associate(look, views, aspects, pairs, (ratios * weights).sum(0), len(sweep), settled)
        tracks.last_seen[found.hit > 0.5] = max(each.time for each in looks)

        self._updates += 1
        if len(track):
            correction = Correction(pairs, fitted, found, ratios)
            correction.weigh_sizes(boxes)
            boxes.shorten((self._structure.parked(bodies.centre) & ~tracks.moved).nonzero()[0], sizes)
            look.density.absorb(correction.summary(boxes, sizes, look.mean, rigid, sweep.lead[point]))
            if self._updates < EAGER or self._updates % 3 == 0:
                weights *= correction.chances * (settled * found.hit)[track]
                learner.learn_returns(sweep, zone, pairs, fitted, weights, rigid)
        look.density.displace(vectors(boxes.reweigh(sizes) + push))
        shown = found.shown.sum(0)
        boxes.looks += shown
        tracks.hits += shown
        # A long box can seem to move by taking other returns of a wall in each scan.
        tracks.moving_for[(bodies.size.real > VEHICLE) & (boxes.top_speed < MOVING_SPEED)] = 0.0
        _note_strength(boxes, pairs, found, strength)
        self._judge.judge(tracks, boxes, bodies, views, shown, self._structure)

        free = found.free * background / clutter
        claimed = found.chance * (found.existence * found.hit)[track]
        of_ghosts = np.bincount(point, claimed * expit(-tracks.genuine)[track], len(sweep))
        self._clutter.learn(views, sweep, bins, (free + of_ghosts) * ~on_structure)
        of_users = np.bincount(point, claimed * tracks.moved[track], len(sweep))
        self._structure.add(time, sweep.place[(sweep.standing > 0.5) & (of_users < 0.5)], views.centre, views.pace)
        leftovers = Leftovers(free * ~on_structure, background, strength, surface)
        born = births(self._config, sizes, looks, views, sweep, leftovers, self._structure.road)
        return joined(born, parted) if (parted := companions(look, boxes, sizes)) else born

    def _associate(
        self, look: Look, views: Views, aspects: Aspects, pairs: Pairs, ratio: Array, points: int, settled: Array
    ) -> Claims:
        """Update each track's existence, and the chance that nothing hides it from each radar."""
        tracks, learner = look.tracks, self._learner
        visibility, zone = tracks.visibility.T[views.radar], learner.zone(views.radar[:, None], aspects.distance)
        hiding = np.where(settled & (tracks.hits > KNOWN), HIDING_RATE, YOUNG_HIDING_RATE)
        visibility += views.interval[:, None] * (SHOWING_RATE - (SHOWING_RATE + hiding) * visibility)
        miss = 1 - np.minimum(learner.detection(zone), MAX_DETECTION) * visibility * aspects.in_view
        if look.detections.own_reach:
            miss[:, look.detections.may_be_own(look.mean, look.covariance)] = 1.0
        found = claims(pairs, ratio, tracks.existence, miss, aspects.returns, points)
        learner.learn_detection(zone, found.shown, settled & (aspects.in_view * visibility > SURE))
        tracks.existence = np.minimum(found.existence, MAX_EXISTENCE)
        tracks.in_view = aspects.in_view.max(0)
        tracks.visibility.T[views.radar] = 1 - (1 - found.shown) * (1 - visibility) / miss
        tracks.missed = np.where(found.hit > 0.5, 0.0, tracks.missed - np.log(miss.prod(0)))
        return found


def _note_strength(boxes: Boxes, pairs: Pairs, found: Claims, strength: Array) -> None:
    """Average each track's strongest return of each scan."""
    taken = ((found.chance > 0.5) & np.isfinite(strength[pairs.point])).nonzero()[0]
    if len(taken):
        strongest = np.full(found.shown.shape, -math.inf)
        np.maximum.at(strongest.reshape(-1), pairs.aspect[taken], strength[pairs.point[taken]])
        known = strongest > -math.inf
        scans = known.sum(0)
        mean = np.where(known, strongest, 0.0).sum(0) / np.maximum(scans, 1)
        gain = np.minimum(scans / np.minimum(np.maximum(boxes.looks, 1.0), STRENGTH_MEMORY), 1.0)
        before = np.where(np.isnan(boxes.strength), mean, boxes.strength)
        boxes.strength = np.where(scans, before + gain * (mean - before), boxes.strength)


def _doppler(pairs: Pairs) -> tuple[Array, Array]:
    """The density of each pair's range rate, and the chance that it is the body's rather than a wheel's or a limb's."""
    rigid = (1 - WHEELS) * gaussian(pairs.rate_residual**2, pairs.rate_variance)
    density = rigid + WHEELS / np.maximum(WHEEL_SPAN, np.sqrt(math.tau * pairs.rate_variance))
    return density, rigid / density


def _strays(pairs: Pairs, bodies: Bodies, sweep: Sweep, tracks: Tracks) -> Array:
    """The density of a firm track's stray returns: a broad Gaussian about its box."""
    along = ((bodies.size.real / 2 + STRAY_TIME * bodies.speed) ** 2 + STRAY_BLUR)[pairs.track]
    across = ((bodies.size.imag / 2) ** 2 + STRAY_BLUR)[pairs.track] + 2 * sweep.var_bearing[pairs.point]
    squared = np.minimum(pairs.place.real**2 / along + pairs.place.imag**2 / across, 100.0)
    weight = STRAYS / math.tau * tracks.existence * (tracks.existence > FIRM)
    return np.exp(-0.5 * squared) / np.sqrt(along * across) * weight[pairs.track]
