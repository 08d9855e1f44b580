"""Consensus in the modes `paper` and `baseline`: every round sends the whole fused posterior and fuses it again."""

from dataclasses import replace

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.fusion.calibration import Calibration
from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.fusion.members import Members
from dclmb_ros.fusion.paper import aligned, fuse
from dclmb_ros.fusion.picture import Picture, is_reported, picture_of
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.labels import pack, unpack
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.radio import wire
from dclmb_ros.radio.admission import Admission
from dclmb_ros.radio.config import RadioConfig
from dclmb_ros.radio.lmb_message import decode_message, encode_posterior, session_of

MAX_TRACKS = 1000  # in one message
MAX_HELD_BYTES = 128_000_000
MAX_HELD_TRACKS = 20_000
SELF_DISTANCE = 2.0  # m: these modes cannot tell closer objects from the vehicle itself


class PaperRounds:
    """With `merging` off, labels are (k, m) and nothing merges: the paper's "Distributed LMB"."""

    def __init__(
        self,
        own_id: int,
        session: int,
        config: ConsensusConfig,
        radio: RadioConfig,
        merging: bool,
        health: Health,
        rng: np.random.Generator,
    ) -> None:
        self._id, self._session, self._config, self._merging, self._rng = own_id, session, config, merging, rng
        self._health = health
        self.admission = Admission(config, radio)
        self.calibration = Calibration()
        self._members = Members()
        self._inbox: dict[tuple[int, int, int], tuple[Posterior, int]] = {}
        """By round, sender and session: the newest posterior that is still unused, and its bytes."""
        self._poses: dict[int, Pose] = {}
        self._time = 0.0
        self._fused: Posterior | None = None
        self._own_share: Array = np.zeros(0)
        self._closed = 0

    def receive(self, data: bytes, now: float) -> None:
        sender = wire.read_envelope(data).sender
        if sender == self._id:
            if session_of(data) != self._session:
                raise BadMessage("duplicate_id", f"two vehicles use the id {sender}; give each its own")
            return
        self.admission.admit(sender, now)
        posterior, number, session = decode_message(data)
        self.admission.check(sender, posterior.time, now)
        if not 1 <= number <= self._config.rounds:
            raise BadMessage("rounds", f"vehicle {sender} sends round {number}; set consensus.rounds alike on all")
        key = (number, sender, session)
        others = [held for other, held in self._inbox.items() if other != key]
        if (
            len(posterior) > MAX_TRACKS
            or len(others) >= 1000
            or len(data) + sum(size for _, size in others) > MAX_HELD_BYTES
            or len(posterior) + sum(len(held) for held, _ in others) > MAX_HELD_TRACKS
        ):
            raise BadMessage("too_large", f"vehicle {sender}'s posterior of {len(posterior)} tracks exceeds the limits")
        self.admission.accept(sender)
        if key not in self._inbox or self._inbox[key][0].time < posterior.time:
            self._inbox[key] = posterior, len(data)

    def begin_step(self, time: float) -> None:
        self.admission.next_step(time)
        self._inbox = {key: held for key, held in self._inbox.items() if time - held[0].time <= self._config.max_age}
        self._time, self._fused, self._closed, self._poses = time, None, 0, {}

    def round(self, number: int, local: Posterior) -> list[bytes]:
        """Close the rounds before `number` with what has arrived, and send the result."""
        return [encode_posterior(self._close(number - 1, local), number, self._session)]

    def picture(self, time: float, local: Posterior | None) -> Picture:
        if local is None:
            return Picture(time)
        fused = self._close(self._config.rounds, local)
        if not self._config.rounds:
            fused = self._fuse([])
        distance = np.hypot(fused.mean[:, 0] - fused.pose.x, fused.mean[:, 1] - fused.pose.y)
        rows = (is_reported(fused, self._config) & (distance >= SELF_DISTANCE)).nonzero()[0]
        picture = picture_of(take_rows(replace(fused, particles=None), rows), time, self._config)
        # The rule forgets who saw what: all that is known is the own share, and who gave the label.
        givers = unpack(picture.labels)[1].tolist() if self._merging else [self._id] * len(rows)
        support = [
            tuple(sorted({giver} - {self._id} | ({self._id} if share else set())))
            for giver, share in zip(givers, self._own_share[rows].tolist(), strict=True)
        ]
        picture = replace(picture, support=np.fromiter(support, object, len(support)))
        poses, p = list(self._poses.items()), picture
        return replace(
            p, member=self._members.identify(poses, fused.extended, p.labels, p.mean, p.covariance, p.support)
        )

    def _close(self, rounds: int, local: Posterior) -> Posterior:
        if self._fused is None:
            # Weak components stay out: each round would add their odds again.
            strong = take_rows(local, local.existence >= self._config.share_existence)
            if not self._merging:
                step, _, index = unpack(strong.labels)
                strong = replace(strong, labels=pack(step, 0, index))
            self._fused, self._own_share = aligned(strong, self._time), np.ones(len(strong))
        while self._closed < rounds:
            self._closed += 1
            heard = [self._inbox.pop(key)[0] for key in sorted(self._inbox) if key[0] == self._closed]
            self._fused = self._fuse([aligned(posterior, self._time) for posterior in heard])
        return self._fused

    def _fuse(self, heard: list[Posterior]) -> Posterior:
        assert self._fused is not None
        for other in [
            posterior for posterior in heard if (posterior.particles is None) != (self._fused.particles is None)
        ]:
            self._health.drop("density", f"vehicle {other.origin} uses another density; the paper's rule needs one")
            heard.remove(other)
        self._poses |= {posterior.origin: posterior.pose for posterior in heard}
        distance = self._config.merge_distance if self._merging else 0.0
        fused, pooling = fuse([self._fused, *heard], distance, self._rng)
        self._own_share = np.bincount(pooling.index[: len(self._fused)], self._own_share, len(fused))
        if len(fused) > MAX_TRACKS:
            rows = np.sort(np.argsort(-fused.existence, kind="stable")[:MAX_TRACKS])
            fused, self._own_share = take_rows(fused, rows), self._own_share[rows]
        return fused
