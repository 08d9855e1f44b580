"""One size, heading and class for each object, from the origins' own.

An origin that sees one end of an object places the centre by the size that it assumes: cᵢ = c − pᵢ·(L − Lᵢ), with
pᵢ its `per_length`. Origins that see different ends have different pᵢ, so the regression of cᵢ on pᵢ measures L.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.evidence import STRONG, Evidence
from dclmb_ros.lmb.linalg import best_in_group, oriented, outer
from dclmb_ros.lmb.shape import centre_doubt, unknown_shapes

WEAK = 1e-3  # weight of a track that its own origin doubts
END_ERROR = 0.3**2  # m², besides the track's own: an object's end is no sharp edge
LEAST_SIZE = 0.3  # m
LEAST_VARIANCE = 1e-4
MOST_REMOVED = 0.95  # share of a track's position variance that may be doubt about its size
LENGTH_SPREAD = 0.2  # relative, within a class
AGREES = 0.003  # support, of at most 1, below which a track is outvoted
OUTVOTED = (30.0, 1.0)  # m along and across by which such a track may be off
PIECE = 0.5  # support, of at most 2, from a shorter box that may be a piece of it
FAR_LONGER = 5.0  # m
DISSENT = 0.25  # chance that it is right after all, where it weighs as much as all others


def combine_shapes(tracks: Evidence, index: Array, starts: Array) -> tuple[Evidence, Array]:
    """The tracks, centred as if their origins had known the fused size, and each object's shape."""
    own, shape = tracks.shape, unknown_shapes(len(starts))
    if not own["classes"].any() and np.isnan(own["length"]).all() and np.isnan(own["yaw"]).all():
        return tracks, shape
    trust = np.where(tracks.log_odds > STRONG, 1.0, WEAK)
    shape["yaw"], shape["var_yaw"] = _heading(own, trust, starts)
    heading = np.exp(1j * np.nan_to_num(shape["yaw"]))[index]
    facing = np.cos(np.nan_to_num(own["yaw"] - shape["yaw"][index]))
    mean, covariance = tracks.mean.copy(), _without(tracks.covariance, centre_doubt(own))
    outvoted, dissent = _vote(tracks, covariance, heading, own["per_length"] * facing, trust, index, starts)
    if outvoted.any():
        trust = np.where(outvoted, WEAK**2, trust)
        axis = heading[outvoted].view(float).reshape(-1, 2)
        covariance[outvoted, :2, :2] += oriented(axis, OUTVOTED[0] ** 2, OUTVOTED[1] ** 2)
    for name, direction in (("length", heading), ("width", 1j * heading)):
        axis = direction.view(float).reshape(-1, 2)
        size, variance = _pool(own[name], own[f"var_{name}"], trust, starts)
        slope, change = own[f"per_{name}"] * facing, np.nan_to_num(size[index] - own[name])
        centre = ((mean - mean[starts[index]])[:, :2] * axis).sum(1) + slope * change
        weight = trust / ((outer(axis) * covariance[:, :2, :2]).sum((1, 2)) + END_ERROR)
        common = np.add.reduceat(weight * slope, starts) / np.add.reduceat(weight, starts)
        lever = slope - common[index]
        variance = 1 / (1 / variance + np.add.reduceat(weight * lever**2, starts))
        size = np.maximum(size - variance * np.add.reduceat(weight * lever * centre, starts), LEAST_SIZE)
        mean[:, :2] += axis * (slope * np.nan_to_num(size[index] - own[name]))[:, None]
        shape[name], shape[f"var_{name}"], shape[f"per_{name}"] = size, variance, common
    shape["var_length"] += dissent
    shape["classes"] = _classes(own, trust, shape["length"], index, starts)
    return replace(tracks, mean=mean, covariance=covariance), shape


def _vote(
    tracks: Evidence, covariance: Array, heading: Array, slope: Array, trust: Array, index: Array, starts: Array
) -> tuple[Array, Array]:
    """Which tracks are outvoted, and per object the variance that their dissent adds to its length.

    An origin may be sure of a wrong class, and the mean of a car and a lorry is neither. So each proposes its own box.
    Another supports it by having that length, and by the end that it sees lying where the box ends.
    """
    length, sizes = tracks.shape["length"], np.bincount(index)[index]
    proposer = np.repeat(np.arange(len(index)), sizes)
    voter = np.arange(len(proposer)) + np.repeat(starts[index] + sizes - sizes.cumsum(), sizes)
    change = np.nan_to_num(length[proposer] - length[voter])
    doubt = np.nan_to_num(tracks.shape["var_length"] + (LENGTH_SPREAD / 2 * length) ** 2) + LEAST_VARIANCE
    same_length = np.exp(-0.5 * change**2 / (doubt[proposer] + doubt[voter]))
    place = tracks.mean[:, 0] + 1j * tracks.mean[:, 1]
    gap = ((place[voter] - place[proposer]) * heading[voter].conj()).real + slope[voter] * change
    along = (outer(heading.view(float).reshape(-1, 2)) * covariance[:, :2, :2]).sum((1, 2)) + END_ERROR
    unsure = (slope[voter] - slope[proposer]) ** 2 * doubt[proposer]
    same_end = np.exp(-0.5 * gap**2 / (along[proposer] + along[voter] + unsure))
    weight = trust * expit(tracks.log_odds)
    # A shorter box may be a piece of the proposed one, if it shares its end or that is far longer. Otherwise a box too
    # long, which has swallowed a neighbour, is the commoner fault.
    piece = np.where(change > 0, np.maximum(same_end, change > FAR_LONGER), (1 - same_end) / 2) * (1 - same_length)
    winner = best_in_group(index, np.bincount(proposer, weight[voter] * (same_length + same_end + PIECE * piece)))
    ballots = proposer == winner[index[proposer]]
    outvoted = np.minimum(same_length, same_end)[ballots] < AGREES
    lost = np.add.reduceat(weight * outvoted * (change**2)[ballots], starts) / np.add.reduceat(weight, starts)
    return outvoted, DISSENT * lost


def _without(covariance: Array, doubt: Array) -> Array:
    """The covariance less the doubt, which the radio's rounding may have made the larger of the two."""
    (vxx, vxy), (_, vyy) = covariance[:, 2:, 2:].T
    cross = covariance[:, :2, 2:]
    inverse = np.array([[vyy, -vxy], [-vxy, vxx]]).T / (vxx * vyy - vxy * vxy)[:, None, None]
    (xx, xy), (_, yy) = (covariance[:, :2, :2] - cross @ inverse @ cross.swapaxes(1, 2)).T
    share = (yy * doubt[:, 0, 0] - 2 * xy * doubt[:, 0, 1] + xx * doubt[:, 1, 1]) / (xx * yy - xy * xy)
    return covariance - doubt * (MOST_REMOVED / np.maximum(share, MOST_REMOVED))[:, None, None]


def _pool(values: Array, variances: Array, trust: Array, starts: Array) -> tuple[Array, Array]:
    """The mean by precision, with the variance of a single origin, as all share their prior.

    Both are NaN where no origin knows.
    """
    precision = np.nan_to_num(1 / np.maximum(variances, LEAST_VARIANCE))
    weight = precision * trust
    total = np.add.reduceat(weight, starts)
    total[total == 0] = np.nan
    mean = np.add.reduceat(weight * np.nan_to_num(values), starts) / total
    return mean, np.add.reduceat(weight / np.maximum(precision, 1e-12), starts) / total


def _heading(own: Array, trust: Array, starts: Array) -> tuple[Array, Array]:
    """Axes are averaged, since an origin may take the back for the front; the majority then says which is which."""
    forwards = np.exp(1j * own["yaw"])
    with np.errstate(invalid="ignore"):
        axis, variance = _pool(forwards**2, own["var_yaw"], trust, starts)
    yaw = np.angle(axis) / 2
    backwards = (np.add.reduceat(trust * np.nan_to_num(forwards), starts) * np.exp(-1j * yaw)).real < 0
    return np.where(backwards, yaw - np.copysign(np.pi, yaw), yaw), variance


def _classes(own: Array, trust: Array, length: Array, index: Array, starts: Array) -> Array:
    """The mean of the origins' opinions, in which one counts as far as its length is the fused one."""
    told = own["classes"].any(1)
    misfit = np.nan_to_num(np.log(own["length"] / length[index]) / LENGTH_SPREAD) ** 2
    weight = trust * told / (1 + misfit) ** 2
    total = np.add.reduceat(weight, starts)[:, None] + 1e-30
    return np.add.reduceat(own["classes"] * weight[:, None], starts) / total
