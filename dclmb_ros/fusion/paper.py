"""The paper's complementary fusion and its Algorithm 1.

Both only weight and pool components, so they are worked out on a `Pooling`, and the particles are resampled once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import InputError
from dclmb_ros.fusion.evidence import predict
from dclmb_ros.fusion.grouping import candidates
from dclmb_ros.lmb.linalg import best_in_group, outer
from dclmb_ros.lmb.particles import centre
from dclmb_ros.lmb.posterior import Posterior

MAX_EXISTENCE = 1 - 1e-12  # odds are undefined at 1


@dataclass(frozen=True, eq=False)
class Pooling:
    """Fused components, and how the input components make them up."""

    labels: Array
    existence: Array
    index: Array
    """Per input component, the fused component that it goes into."""
    weight: Array
    """Per input component, its share of that component's density."""

    def average(self, values: Array) -> Array:
        total = np.zeros((len(self.labels), *values.shape[1:]))
        np.add.at(total, self.index, (values.T * self.weight).T)
        return total


def complementary(labels: Array, existence: Array) -> Pooling:
    """Per label, with ϱ = r / (1 − r):  r̄ = Σϱ / (1 + Σϱ)  and  p̄ = Σϱp / Σϱ."""
    existence = np.clip(existence, 1e-300, MAX_EXISTENCE)
    odds = existence / (1 - existence)
    distinct, index = np.unique(labels, return_inverse=True)
    total = np.bincount(index, odds, len(distinct))
    return Pooling(distinct, total / (1 + total), index, odds / total[index])


def merge(pooling: Pooling, positions: Array, distance: float) -> Pooling:
    """Algorithm 1 on every pair whose estimates are closer than `distance`, the closest first.

    The older label stays, r = r₁ + r₂ − r₁r₂, and the densities are weighted with α₁ = r₁ / (r₁ + r₂) and 1 − α₁.
    `positions` are those of the input components.
    """
    while True:
        centres = pooling.average(positions)
        reach = np.full(len(centres), distance**2 / 2)
        i, j = candidates(centres, reach, centres, reach)
        i, j = np.minimum(i, j)[i != j], np.maximum(i, j)[i != j]  # The labels are sorted, so i is the older.
        if not len(i):
            return pooling
        order = np.argsort(np.hypot(*(centres[i] - centres[j]).T), kind="stable")
        where, existence = centres.tolist(), pooling.existence.tolist()
        parts, scale = {row: [row] for row in range(len(where))}, [1.0] * len(where)
        for older, younger in zip(i[order].tolist(), j[order].tolist(), strict=True):
            if older in parts and younger in parts and math.dist(where[older], where[younger]) < distance:
                first, second = existence[older], existence[younger]
                alpha = first / (first + second)
                existence[older] = first + second - first * second
                where[older] = [alpha * a + (1 - alpha) * b for a, b in zip(where[older], where[younger], strict=True)]
                for rows, factor in ((parts[older], alpha), (parts[younger], 1 - alpha)):
                    for row in rows:
                        scale[row] *= factor
                parts[older] += parts.pop(younger)
        if len(parts) == len(where):
            return pooling
        target = np.empty(len(where), int)
        for number, rows in enumerate(parts.values()):
            target[rows] = number
        kept, weight = list(parts), pooling.weight * np.array(scale)[pooling.index]
        pooling = Pooling(pooling.labels[kept], np.array(existence)[kept], target[pooling.index], weight)


def fuse(posteriors: Sequence[Posterior], merge_distance: float, rng: np.random.Generator) -> tuple[Posterior, Pooling]:
    """One consensus round at the first posterior's vehicle. All must be of one time and one kind of density."""
    own = posteriors[0]
    if any((posterior.particles is None) != (own.particles is None) for posterior in posteriors):
        raise InputError("the paper's rule cannot fuse Gaussian with particle posteriors")

    def joined(name: str) -> Array:
        return np.concatenate([getattr(posterior, name) for posterior in posteriors])

    means = joined("mean")
    pooling = merge(complementary(joined("labels"), joined("existence")), means[:, :2], merge_distance)
    count = len(pooling.labels)
    mean, cloud = pooling.average(means), None
    offset = means - mean[pooling.index]
    if own.particles is None:
        covariance = pooling.average(joined("covariance") + outer(offset))
    else:
        clouds = [cloud for posterior in posteriors for cloud in posterior.particles]  # type: ignore[union-attr]
        cloud = _resample(clouds, offset[:, :2], pooling, own.particles.shape[2], rng)
        mean, covariance = centre(mean[:, :2], cloud)
    unseen_for = np.full(count, np.inf)
    np.minimum.at(unseen_for, pooling.index, joined("unseen_for"))
    fused = replace(
        own,
        labels=pooling.labels,
        existence=pooling.existence,
        mean=mean,
        covariance=covariance,
        unseen_for=unseen_for,
        missed=np.zeros(count),
        moved=np.bincount(pooling.index, joined("moved"), count) > 0,
        particles=cloud,
        shape=joined("shape")[best_in_group(pooling.index, pooling.weight)],
    )
    return fused, pooling


def _resample(clouds: list[Array], offset: Array, pooling: Pooling, size: int, rng: np.random.Generator) -> Array:
    """Systematic resampling of each fused component's concatenated, rescaled particles to `size` equal ones."""
    result = np.empty((len(pooling.labels), 5, size), np.float32)
    phase = rng.random(len(result)).tolist()
    reached = [0.0] * len(result)
    last = dict(zip(pooling.index.tolist(), range(len(clouds)), strict=True))
    shift, draws = offset.astype(np.float32)[..., None], np.arange(size)
    for row, (target, weight) in enumerate(zip(pooling.index.tolist(), pooling.weight.tolist(), strict=True)):
        low = reached[target]
        high = reached[target] = size if last[target] == row else min(low + weight * size, size)
        start, end = math.ceil(low - phase[target]), math.ceil(high - phase[target])
        if end > start:
            chosen = (draws[start:end] + (phase[target] - low)) * (clouds[row].shape[1] / (high - low))
            piece = result[target, :, start:end]
            piece[:] = clouds[row].take(chosen.astype(np.intp), 1, mode="clip")
            piece[:2] += shift[row]
    return result


def aligned(posterior: Posterior, time: float) -> Posterior:
    """The posterior moved to `time` at constant velocity."""
    dt = time - posterior.time
    if abs(dt) < 1e-4:
        return posterior
    mean, covariance = predict(posterior.mean, posterior.covariance, np.full(len(posterior), dt))
    cloud = posterior.particles
    if cloud is not None:
        cloud = cloud.copy()
        cloud[:, :2] += (cloud[:, 2:4] - mean[:, 2:, None]) * dt
    dx, dy = posterior.pose.vx * dt, posterior.pose.vy * dt
    return replace(
        posterior,
        time=time,
        pose=posterior.pose.after(dt),
        sectors=tuple(sector._replace(x=sector.x + dx, y=sector.y + dy) for sector in posterior.sectors),
        mean=mean,
        covariance=covariance,
        unseen_for=np.maximum(posterior.unseen_for + dt, 0.0),
        particles=cloud,
    )
