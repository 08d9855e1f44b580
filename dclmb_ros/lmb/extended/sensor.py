"""The LMB update for a radar that gives many returns per object."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig, RadarModel
from dclmb_ros.lmb.density import Summary
from dclmb_ros.lmb.detections import CLUTTER_RATE_SPAN, UNKNOWN_RATE_VARIANCE
from dclmb_ros.lmb.extended import ghosts
from dclmb_ros.lmb.extended.association import Claims, claims
from dclmb_ros.lmb.extended.births import births
from dclmb_ros.lmb.extended.boxes import LEAST_EVIDENCE, Boxes, Sizes
from dclmb_ros.lmb.extended.learning import Learner
from dclmb_ros.lmb.extended.likelihood import Fit, fit
from dclmb_ros.lmb.extended.pairs import FIRM, Pairs, gate
from dclmb_ros.lmb.extended.scene import Bodies, Sweep, gaussian
from dclmb_ros.lmb.extended.structure import Structure
from dclmb_ros.lmb.linalg import run_starts
from dclmb_ros.lmb.posterior import RadarEstimate
from dclmb_ros.lmb.tracks import Births, Look

HIDING_RATE = 0.05  # per s: something comes between a radar and an object
SHOWING_RATE = 0.5  # per s: it goes away again
RESOLUTION = 0.06  # rad: an object gives about one further return for each such angle that it fills
MOST_RETURNS = 4.0  # expected of one object; real counts vary too much for more to mean anything
WHEELS = 0.05  # share of an object's returns whose range rate is not its own
WHEEL_SPAN = 10.0  # m/s over which those spread
STRAYS = 0.1  # returns around a track, at its range rate, for each one on it
CORRELATION = 0.1  # between the position errors of one scan's returns of an object
RATE_CORRELATION = 0.3
SIZE_TRUST = 0.7  # on the evidence of size: the same parts of an object reflect in scan after scan
SIZE_MEMORY = 10.0  # s
ODOMETRY_ERROR = 0.01  # share of the own speed
GHOST_MEMORY = 0.7  # s
SETTLED = 8  # detections after which a track teaches about the radar


class ExtendedSensor:
    def __init__(self, config: FilterConfig, model: RadarModel, sizes: Sizes, structure: Structure) -> None:
        self._config, self._sizes, self._structure = config, sizes, structure
        self._learner = Learner(model)

    def update(self, look: Look) -> Births:
        tracks, boxes, learner = look.tracks, look.tracks.boxes, self._learner
        assert boxes is not None
        bodies = Bodies.of(look.mean, look.covariance, boxes, self._sizes, look.detections.sector)
        ring = learner.ring(look.detections.distance)
        sweep = self._sweep(look, ring)
        tracks.existence[ghosts.doubles(bodies, boxes, tracks.existence)] = 1e-12

        pairs = gate(bodies, boxes, sweep, tracks.existence, tracks.moved)
        fitted = fit(pairs, bodies, boxes, self._sizes, sweep, learner.surface)
        track, point = pairs.track, pairs.point
        distance = np.abs(bodies.eye) + 1.0
        apparent = (
            bodies.size.imag * np.abs(bodies.eye.real) + bodies.size.real * np.abs(bodies.eye.imag)
        ) / distance**2
        rate = np.minimum(0.7 + apparent / RESOLUTION, MOST_RETURNS)
        rigid = (1 - WHEELS) * gaussian(pairs.rate_residual**2, pairs.rate_variance)
        doppler = rigid + WHEELS * np.minimum(1 / WHEEL_SPAN, (math.tau * pairs.rate_variance) ** -0.5)
        strays = self._strays(pairs, bodies, sweep, tracks.existence) * doppler * rate[track]
        clutter = sweep.clutter + np.bincount(point, strays, len(ring))
        ratios = fitted.density * (rate[track] * doppler / clutter[point])[:, None]

        miss, watched = self._miss(look, bodies, learner.ring(distance))
        undetected = 1 - tracks.existence * (1 - miss)
        weights = boxes.weights[track]
        found = claims(track, point, (ratios * weights).sum(1), 1 / undetected - 1, rate, len(ring))
        detected = found.detected / (1 + found.detected)
        existence = detected + (1 - detected) * tracks.existence * miss / undetected + 1e-300
        hit = detected / existence
        settled = (boxes.looks >= SETTLED) & (tracks.existence > 0.9) & (tracks.genuine > 0)
        learner.learn_detection(learner.ring(distance), detected, watched * (settled & tracks.moved))
        tracks.note_detection(look.time, look.radar, existence, 1 - hit, miss)

        if len(track):
            chances = self._correct(look, boxes, bodies, pairs, fitted, found, ratios, rigid / doppler, hit)
            if look.scans % 2 or look.scans < 50:
                weight = (chances * boxes.weights[track]) * (settled * tracks.moved * hit)[track, None]
                learner.learn_returns(pairs, fitted, weight, weight.sum(1) * rigid / doppler, sweep.var_range)
        look.density.displace(boxes.reweigh(self._sizes).view(float).reshape(-1, 2))
        self._judge(look, boxes, bodies, sweep, pairs, found, hit)

        free = found.free * sweep.clutter / clutter
        loose = free * ~sweep.on_structure
        learner.learn_clutter(ring, loose * (1 - sweep.standing), loose * sweep.standing, look.interval)
        of_users = np.bincount(point, found.chance * (detected * tracks.moved)[track], len(ring))
        self._structure.add(
            look.time, sweep.place[(sweep.standing > 0.5) & (of_users < 0.5)], sweep.eye, sweep.velocity
        )
        return births(self._config, self._sizes, look, sweep, free, self._structure.road, learner.surface)

    def estimate(self, look: Look) -> RadarEstimate:
        return self._learner.estimate(look.radar)

    def _sweep(self, look: Look, ring: Array) -> Sweep:
        scan, learner = look.detections, self._learner
        sigma_range, sigma_azimuth_deg, sigma_rate = learner.sigmas
        var_azimuth, velocity = math.radians(sigma_azimuth_deg) ** 2, complex(*scan.sensor.velocity)
        place, direction = (np.ascontiguousarray(a).view(complex)[:, 0] for a in (scan.position, scan.direction))
        measured = scan.rate_variance < UNKNOWN_RATE_VARIANCE
        var_rate = np.where(measured, sigma_rate**2, UNKNOWN_RATE_VARIANCE)
        var_ground = var_rate + var_azimuth * (velocity / direction).imag ** 2 + abs(ODOMETRY_ERROR * velocity) ** 2
        squared = scan.ground_rate**2
        still = 0.95 * gaussian(squared, var_ground) + 0.05 * gaussian(squared, 9 * var_ground)
        anyhow = np.where(measured, 1 / CLUTTER_RATE_SPAN, still)
        structure = self._structure.density(place) * look.interval
        moving, loose = learner.clutter(ring)
        standing = 1 / (1 + np.exp(np.minimum(squared / var_ground - 12.0, 60.0) / 2))
        rcs = scan.attributes.rcs
        return Sweep(
            complex(*scan.sensor.position),
            velocity,
            place,
            direction,
            scan.distance,
            scan.range_rate,
            scan.ground_rate,
            sigma_range**2,
            var_azimuth,
            var_azimuth * scan.distance**2 + 0.01,
            var_rate,
            standing,
            on_structure=(structure > 0) & (standing > 0.1),
            clutter=moving * anyhow + (loose + structure) * still,
            strength=None if rcs is None else learner.strength(rcs, scan.distance, ring),
        )

    def _strays(self, pairs: Pairs, bodies: Bodies, sweep: Sweep, existence: Array) -> Array:
        """The density of a firm track's stray returns: a broad Gaussian about its box."""
        size = bodies.size[pairs.track]
        along = (size.real / 2 + 0.2 * np.abs(bodies.velocity)[pairs.track]) ** 2 + 0.3
        across = (size.imag / 2) ** 2 + 2 * sweep.var_bearing[pairs.point] + 0.3
        spread = gaussian(pairs.place.real**2, along) * gaussian(pairs.place.imag**2, across)
        return STRAYS * spread * (existence * (existence > FIRM))[pairs.track]

    def _miss(self, look: Look, bodies: Bodies, ring: Array) -> tuple[Array, Array]:
        """The chance that each track gives no return, and that it is in plain sight."""
        tracks = look.tracks
        visibility = tracks.visibility[:, look.radar]
        visibility += SHOWING_RATE * look.interval * (1 - visibility) - HIDING_RATE * look.interval * visibility
        blur = np.sqrt(bodies.var_along + bodies.var_across + (bodies.depth_slope * bodies.size.real / 4) ** 2 + 0.25)
        tracks.in_view = (0.5 + 0.51 * np.tanh(bodies.depth / blur)).clip(0.0, 1.0)
        miss = 1 - np.minimum(self._learner.detection(ring), 0.99) * visibility * tracks.in_view
        if look.detections.own_reach:
            miss[look.detections.may_be_own(look.mean, look.covariance)] = 1.0
        return miss, (tracks.in_view > 0.95) & (visibility > 0.9)

    def _correct(
        self,
        look: Look,
        boxes: Boxes,
        bodies: Bodies,
        pairs: Pairs,
        fitted: Fit,
        found: Claims,
        ratios: Array,
        rigid: Array,
        hit: Array,
    ) -> Array:
        """Update sizes, offsets and the density. Returns the chance of each pair for each candidate size."""
        track, sizes = pairs.track, self._sizes
        starts = run_starts(track)
        rows = track[starts]
        shares = ratios * found.left[:, None]
        gains = np.add.reduceat(np.log1p(shares), starts)
        count = np.add.reduceat(found.chance, starts)
        trust = 1 / (1 + CORRELATION * np.maximum(count - 1, 0.0))
        likelihood = np.expm1(np.minimum(gains, 600.0)) + 1e-30
        index = np.repeat(np.arange(len(rows)), np.diff(starts, append=len(track)))
        chances = shares / (1 + shares) * (1 + 1 / likelihood)[index]

        chance = hit[rows]
        relative = likelihood / (likelihood * boxes.weights[rows]).sum(1, keepdims=True)
        evidence = boxes.evidence[rows] * (1 - look.interval / SIZE_MEMORY * chance[:, None])
        evidence += (SIZE_TRUST * trust)[:, None] * np.log(1.0 + 1e-9 + chance[:, None] * (relative - 1))
        evidence -= evidence.max(1, keepdims=True)
        boxes.evidence[rows] = np.maximum(evidence, LEAST_EVIDENCE)
        weights = sizes.weights(boxes.evidence[rows], boxes.top_speed[rows])

        # Each return's slope is that of its predictive density; dividing out the prior leaves its own.
        slope, information = fitted.gradient()
        own = chances / np.maximum(1 - fitted.prior[..., None] * information, 0.1)
        slope = np.add.reduceat(slope * own, starts, 1) * trust[:, None]
        information = np.add.reduceat(information * own, starts, 1) * trust[:, None]
        prior = np.array([bodies.var_along[rows], bodies.var_across[rows]])
        steps = prior[..., None] * slope / (1 + prior[..., None] * information)
        step, information = (steps * weights).sum(2), (information * weights).sum(2) + 1e-6
        steps = (steps - step[..., None]) * chance[:, None]
        offset = boxes.offset[rows] + steps[0] + 1j * steps[1]
        # A size that is out of the running waits with the near corner of the others.
        away = fitted.away[:, starts, None] / 2
        corner = away[0] * sizes.length + 1j * away[1] * sizes.width
        aligned = corner + ((offset - corner) * weights).sum(1, keepdims=True)
        boxes.offset[rows] = offset + np.where(evidence < LEAST_EVIDENCE, 0.2, 0.0) * (aligned - offset)

        precision = found.chance * rigid / pairs.rate_noise
        total = np.add.reduceat(precision, starts) + 1e-12
        sight = np.add.reduceat(precision * pairs.sight, starts) / total * boxes.heading[rows]
        rate_residual = np.add.reduceat(precision * pairs.rate_residual, starts) / total
        root, rate_root = np.sqrt(information), np.sqrt(total / (1 + RATE_CORRELATION * np.maximum(count - 1, 0.0)))
        matrix = np.zeros((len(rows), 3, 2), complex)
        matrix[:, 0, 0], matrix[:, 1, 0] = boxes.heading[rows] * root[0], 1j * boxes.heading[rows] * root[1]
        matrix[:, 2, 1] = sight * rate_root
        residual = np.vstack((step * (1 / prior + information) / root, rate_residual * rate_root)).T
        look.density.absorb(Summary(rows, matrix.view(float).swapaxes(1, 2), look.mean[rows], residual, chance))
        return chances

    def _judge(
        self, look: Look, boxes: Boxes, bodies: Bodies, sweep: Sweep, pairs: Pairs, found: Claims, hit: Array
    ) -> None:
        """Let each detected track's strength, and its odds of being no ghost, follow what this scan shows."""
        tracks = look.tracks
        boxes.looks += hit
        gain = hit * np.maximum(1 / np.maximum(boxes.looks, 1.0), min(look.interval / GHOST_MEMORY, 1.0))
        if sweep.strength is not None:
            strongest, taken = np.full(len(hit), np.nan), found.chance > 0.5
            np.fmax.at(strongest, pairs.track[taken], sweep.strength[pairs.point[taken]])
            boxes.strength = np.where(
                np.isnan(boxes.strength), strongest, boxes.strength + gain * np.nan_to_num(strongest - boxes.strength)
            )
        rows = (tracks.existence > 0.2).nonzero()[0][: ghosts.MAX_JUDGED]
        odds, before = ghosts.genuine(rows, bodies, boxes, sweep, self._structure), tracks.genuine[rows]
        before = np.where(np.isinf(before), odds, before)
        tracks.genuine[rows] = before + gain[rows] * (odds - before)
