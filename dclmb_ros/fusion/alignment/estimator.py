"""Keeps the estimate of the origins' errors: who is in it, who is tied to whom, and who contradicts the others."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.alignment import agreement, landmarks, model
from dclmb_ros.fusion.alignment.agreement import Agreement, Standing
from dclmb_ros.fusion.alignment.joint import JointFilter
from dclmb_ros.fusion.alignment.landmarks import Landmarks
from dclmb_ros.fusion.alignment.reckoning import Reckoning
from dclmb_ros.fusion.alignment.search import search
from dclmb_ros.fusion.alignment.swing import Swing
from dclmb_ros.fusion.grouping import merge
from dclmb_ros.fusion.report import Origin, Reports

MAX_ORIGINS = 24  # The nearest are aligned; the others keep their prior.
FORGET_AFTER = 5.0  # s unheard
NEARER = 0.5  # share of the farthest origin's distance within which a newcomer takes its place
LEAP = 5.0  # m
SEARCHES = 4  # in one step
FIRST_LOOK = 0.5  # s that the landmarks of a search count for
SCATTER_MEMORY = 5.0  # s
RETRY = 0.25  # s after a search in vain; twice as long each time
LONGEST_RETRY = 1.0

Key = tuple[int, int]
"""An origin's id and session."""


@dataclass(eq=False)
class Peer:
    reckoning: Reckoning
    heard: float
    cluster: int
    """The same for origins that landmarks have tied together, directly or through others."""
    exact: bool = True
    discord: float = 0.0
    standing: Standing = field(default_factory=Standing)
    swing: Swing = field(default_factory=Swing)
    retry: dict[Key, tuple[float, float]] = field(default_factory=dict)
    """Per other origin, when the next search is due, and the wait before it."""


class Estimator:
    def __init__(self, own: Key) -> None:
        self.own = own
        self.joint = JointFilter()
        self.peers: dict[Key, Peer] = {}
        """In the order of the filter's rows."""
        self.scatter = 0.0
        """By how much the aligned tracks of one thing still differ, m: errors of their own, much of which last."""
        self._scattered = FIRST_LOOK
        self._row: dict[Key, int] = {}
        self._clusters = itertools.count()

    def row(self, key: Key) -> int:
        return self._row.get(key, -1)

    def follow(self, origins: Sequence[Origin], time: float) -> bool:
        """Take the newest poses. Returns whether the filter's rows have changed."""
        new = {}
        for origin in origins:
            if peer := self.peers.get((origin.id, origin.session)):
                peer.heard = time
                peer.reckoning.follow(origin.time, origin.pose)
            else:
                new[origin.id, origin.session] = origin
        kept = [key for key, peer in self.peers.items() if abs(time - peer.heard) < FORGET_AFTER]
        if len(kept) + len(new) > MAX_ORIGINS:
            nearest = self._nearest(kept, new, time)
            kept, new = [key for key in kept if key in nearest], {key: new[key] for key in new if key in nearest}
        if not new and len(kept) == len(self.peers):
            return False
        self.joint.renew([self._row[key] for key in kept], [model.prior(origin.pose) for origin in new.values()])
        self.peers = {key: self.peers[key] for key in kept}
        for peer in self.peers.values():
            peer.retry = {key: due for key, due in peer.retry.items() if key in self.peers}
        for key, origin in new.items():
            self.peers[key] = Peer(Reckoning(origin.time, origin.pose), time, next(self._clusters))
        self._row = {key: row for row, key in enumerate(self.peers)}
        return True

    def predict(self) -> None:
        peers = list(self.peers.values())
        legs = [peer.reckoning.take() for peer in peers]
        self.joint.predict(legs)
        for row, (peer, leg) in enumerate(zip(peers, legs, strict=True)):
            # An origin whose place was unknown, and which leaps, has more likely found it than lost it.
            if abs(leg.slip) > LEAP and (
                peer.standing.aside or peer.discord > agreement.AGREES or self.company()[row] == 1
            ):
                self.joint.forget(row, model.POSE)
                peer.cluster, peer.standing, peer.retry = next(self._clusters), Standing(), {}

    def learn(self, reports: Reports, mount: Array, rows: Array, time: float, interval: float) -> bool:
        """Take the landmarks; `rows` has each origin's in the filter. Returns whether to look again soon."""
        joint, peers = self.joint, list(self.peers.values())
        for origin, row in zip(reports.origins, rows.tolist(), strict=True):
            if row >= 0:
                self._describe(row, origin)
        marks = landmarks.collect(reports, mount, rows, joint.errors, time + self._own_clock())
        thing = merge(marks.row, marks.mean, marks.covariance, np.zeros(len(marks)), np.full(len(marks), -1)).index
        counts = agreement.compare(marks, thing, len(peers))
        cluster = np.array([peer.cluster for peer in peers])
        aside = np.array([peer.standing.aside for peer in peers])
        discord = agreement.discord(counts, ~aside)
        self._judge(counts, discord, interval)

        # A match counts only between origins that are tied, and not where it may be a chance among doubles.
        party = np.where(discord > agreement.CONTRADICTS, -1 - np.arange(len(peers)), cluster)[marks.row]
        thing = np.unique(thing * (np.ptp(party) + 1) + party, return_inverse=True)[1]
        seen = landmarks.measure(marks, thing, len(peers), interval, gated=True)
        joint.update(seen)
        if seen is not None:
            self._scattered = min(self._scattered + interval, SCATTER_MEMORY)
            self.scatter += (seen.scatter - self.scatter) * interval / self._scattered
        for peer, yaw in zip(peers, joint.errors[:, model.YAW].tolist(), strict=True):
            peer.swing.follow(yaw, time, interval)
        tied = False
        for first, second in self._to_search(counts, cluster, time)[:SEARCHES]:
            if peers[first].cluster == peers[second].cluster and cluster[first] != cluster[second]:
                continue
            if tied:
                marks = landmarks.collect(reports, mount, rows, joint.errors, time + self._own_clock())
            trusted, suspect = sorted((first, second), key=lambda row: self._suspicion(row, discord))
            tied |= self._tie(marks, trusted, suspect, time)
        return tied

    def _own_clock(self) -> float:
        return -float(self.joint.errors[self._row[self.own], model.CLOCK])

    def _describe(self, row: int, origin: Origin) -> None:
        """Take what an origin says of itself. When a radar comes or goes, the others may change places."""
        joint, mounts = self.joint, max(min(len(origin.sectors), model.MAX_MOUNTS), 1)
        if origin.sectors and 0 < joint.mounts[row] != mounts:
            joint.forget(row, model.MOUNTS)
        if origin.sectors or not joint.mounts[row]:
            joint.mounts[row] = mounts
        joint.prior[row] = model.prior(origin.pose)

    def _judge(self, counts: Agreement, discord: Array, interval: float) -> None:
        """Of origins that contradict one another, the one that fewest agree with is at fault."""
        own, support = self._row[self.own], counts.same.sum(1)
        support[own] += 0.5  # Between two, a vehicle trusts itself.
        better = (counts.doubles >= agreement.LEAST_DOUBLES) & (support > support[:, None])
        for row, peer in enumerate(self.peers.values()):
            peer.discord = discord[row]
            peer.standing.judge(discord[row] * (peer.standing.aside or better[row].any()), interval)

    def _suspicion(self, row: int, discord: Array) -> tuple[float, bool]:
        return discord[row], row != self._row[self.own]

    def _to_search(self, counts: Agreement, cluster: Array, time: float) -> list[tuple[int, int]]:
        """Pairs of origins that are not tied yet, or tied wrongly; those with most in common first."""
        keys, peers, common = list(self.peers), list(self.peers.values()), counts.same + counts.doubles
        wrong = counts.doubles >= np.maximum(agreement.LEAST_DOUBLES, 2 * counts.same)
        first, second = np.triu(np.where(cluster == cluster[:, None], wrong, common > 0)).nonzero()
        order = np.argsort(-common[first, second], kind="stable")
        pairs = zip(first[order].tolist(), second[order].tolist(), strict=True)
        return [(a, b) for a, b in pairs if peers[a].retry.get(keys[b], (time, 0.0))[0] <= time]

    def _tie(self, marks: Landmarks, trusted: int, suspect: int, time: float) -> bool:
        keys, peers = list(self.peers), list(self.peers.values())
        match, apart = search(marks, suspect, trusted), peers[trusted].cluster != peers[suspect].cluster
        retry, other = peers[min(trusted, suspect)].retry, keys[max(trusted, suspect)]
        if match is None or (not apart and (match.as_assumed or len(match.first) <= agreement.LEAST_DOUBLES)):
            wait = min(2 * retry[other][1], LONGEST_RETRY) if other in retry else RETRY / 2
            retry[other] = time + wait, wait
            return False
        if not apart:
            self.joint.reopen(suspect)
        thing = np.arange(len(marks))
        thing[match.first] = match.second
        self.joint.update(landmarks.measure(marks, thing, len(peers), FIRST_LOOK, gated=False))
        joined = peers[suspect].cluster
        for peer in peers:
            if peer.cluster == joined:
                peer.cluster = peers[trusted].cluster
        return True

    def _nearest(self, kept: list[Key], new: dict[Key, Origin], time: float) -> set[Key]:
        poses = {key: self.peers[key].reckoning.pose for key in kept} | {key: new[key].pose for key in new}
        own = complex(*poses.get(self.own, next(iter(poses.values()))).position)

        def rank(key: Key) -> tuple[bool, bool, float]:
            distance = abs(complex(*poses[key].position) - own)
            if key in new:
                return key != self.own, False, distance
            return key != self.own, self.peers[key].heard < time, distance * NEARER

        return set(sorted(poses, key=rank)[:MAX_ORIGINS])

    def company(self) -> Array:
        """Per origin, how many are tied together with it, itself included."""
        sizes = Counter(peer.cluster for peer in self.peers.values())
        return np.array([sizes[peer.cluster] for peer in self.peers.values()])
