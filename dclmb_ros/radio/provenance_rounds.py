"""Consensus in the mode `provenance`: a round is the union of what the neighbours hold, the newest per origin."""

import math

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.fusion.calibration import Calibration
from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.fusion.provenance import ProvenanceFusion
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.radio import packets, wire
from dclmb_ros.radio import records as coding
from dclmb_ros.radio.admission import Admission
from dclmb_ros.radio.budget import Budget, track_urgency
from dclmb_ros.radio.config import RadioConfig
from dclmb_ros.radio.relay import Links
from dclmb_ros.radio.store import Store
from dclmb_ros.radio.unpacking import unpack

SHARE_EXISTENCE = 0.01  # Weaker tracks are shared only in the scan that detects them.
NEW_FOR = 3  # steps for which a track counts as news


class ProvenanceRounds:
    def __init__(
        self, own_id: int, session: int, config: ConsensusConfig, radio: RadioConfig, lifetime: float, health: Health
    ) -> None:
        self._id, self._session, self._config, self._health = own_id, session, config, health
        self.admission = Admission(config, radio)
        self._store = Store()
        self._budget = Budget(radio.budget_kbit_s, config.period)
        self._fusion = ProvenanceFusion(config, lifetime, own_id, session)
        self.calibration = Calibration()
        self._names: dict[int, tuple[int, int, int, bool]] = {}
        """Per own track that was reported: its label in the fleet, its flags, for how many steps, and if seen alone."""
        self._own: tuple[Posterior, packets.Packet, Array] | None = None
        self._sequence = 0
        self._sent_time = -math.inf
        self._sent_this_step = False
        self._started = math.inf
        self._too_old = -math.inf
        self._own_label: int | None = None

    def receive(self, data: bytes, now: float) -> None:
        hops, sender, *_ = wire.read_envelope(data)
        origin, session, *slot = packets.identify(data)
        if origin == self._id and (session == self._session or slot[0] < self._started):
            return  # An echo, perhaps from before a restart.
        if sender == self._id and hops > 1:
            return
        self.admission.admit(sender, now)
        held = self._store.find((origin, session), tuple(slot))  # type: ignore[arg-type]
        if hops < 1 or (hops == 1 and sender != origin):
            raise BadMessage("malformed", f"vehicle {sender} sent a posterior with an impossible hop count")
        if held is None or hops == 1 < held.hops:  # The origin's own copy has more in it than a relayed one.
            packet = packets.decode_packet(data)
            self.admission.check(origin, packet.time, now)
            held = self._store.add(packet, hops)
        held.hops = min(held.hops, hops)
        held.senders.add(sender)
        self.admission.accept(sender)

    def begin_step(self, time: float) -> None:
        self._started = min(self._started, time)
        self._too_old = time - self._config.max_age + self._config.window * self._config.period
        self.admission.next_step(time)
        self._budget.next_step()
        self._store.expire(time - self._config.max_age - 1e-3)
        self._sent_this_step, self._own = False, None

    def round(self, number: int, local: Posterior) -> list[bytes]:
        """The messages of one round: the own tracks once a step, as soon as there are new ones, and the relays."""
        messages = []
        if not self._sent_this_step and (local.time > self._sent_time or number == self._config.rounds):
            self._sent_this_step, self._sent_time = True, local.time
            parts = self._budget.fit_own(*self._worth_sending(local))
            messages = [packets.encode_packet(part, 1, self._id, local.pose) for part in parts]
        newest = self._store.newest()
        waiting = [held for parts in newest for held in parts if not held.relayed and held.hops < self._config.rounds]
        if waiting:
            hears = {parts[0].packet.origin: parts[0].packet.hears for parts in newest}
            hears[self._id] = frozenset(self.admission.steady())
            links = Links(self._id, hears, self.admission.neighbours())
            wanted = []
            for held in waiting:
                if held.packet.time > self._too_old and links.needs_relay(held):
                    wanted.append(held)
                else:
                    held.relayed = True
            for held, packet in self._budget.fit_relays(wanted, local.pose):
                held.relayed = True
                messages.append(packets.encode_packet(packet, held.hops + 1, self._id, local.pose))
        return messages

    def picture(self, time: float, local: Posterior | None) -> Picture:
        """The fused objects at `time`. Without a recent own posterior, the vehicle knows itself by its last label."""
        origins, left_out = self._store.evidence()
        if left_out:
            self._health.drop("flood", "more tracks are within reach than one step can fuse", left_out)
        doubled = self._store.doubled_ids() | {self._id for packets in origins if packets[0].origin == self._id}
        for vehicle in doubled:
            self._health.drop("duplicate_id", f"two vehicles use the id {vehicle}; give each its own")
        if local is not None:
            origins.append([self._own_packet(local)[0]])
        picture, moved, tracks, index, self.calibration = self._fusion.fuse(unpack(origins, self._health), time)
        if local is not None:
            source = sum(packets[0][:2] < (self._id, self._session) for packets in origins)
            mine = (tracks.source == source).nonzero()[0]
            self._remember(coding.short_serial(tracks.own_label[mine]), index[mine], picture, moved)
            self._own_label = self._fusion.members.label_of(self._id)
        itself = picture.labels == (-1 if self._own_label is None else self._own_label)
        return take_rows(picture, ~itself & (moved | self._config.report_stationary))

    def _remember(self, serials: Array, objects: Array, picture: Picture, moved: Array) -> None:
        flags = coding.NAMED + coding.MOVED * moved[objects]
        for serial, label, flag, support in zip(
            serials.tolist(), picture.labels[objects].tolist(), flags.tolist(), picture.support[objects], strict=True
        ):
            steps = self._names[serial][2] + 1 if serial in self._names else 1
            self._names[serial] = label, flag, steps, len(support) == 1

    def _worth_sending(self, local: Posterior) -> tuple[packets.Packet, Array]:
        packet, urgency = self._own_packet(local)
        if self._config.report_stationary:
            return packet, urgency
        records = np.frombuffer(packet.records, coding.RECORD)
        moved = records["flags"] & coding.MOVED > 0
        return packet._replace(records=records[moved].tobytes()), urgency[moved]

    def _own_packet(self, local: Posterior) -> tuple[packets.Packet, Array]:
        """The own tracks as the others will see them, and the urgency of each."""
        if self._own is not None and self._own[0] is local:
            return self._own[1:]
        serials = coding.short_serial(local.labels).tolist()
        self._names = {serial: self._names[serial] for serial in serials if serial in self._names}
        known = [
            self._names.get(serial, (label, 0, 0, True))
            for serial, label in zip(serials, local.labels.tolist(), strict=True)
        ]
        labels, flags, steps, alone = np.array(known, np.int64).reshape(-1, 4).T
        flags = flags | coding.MOVED * local.moved
        distance = np.hypot(local.mean[:, 0] - local.pose.x, local.mean[:, 1] - local.pose.y)
        shared = ((local.existence >= SHARE_EXISTENCE) | (local.missed == 0)) & coding.within_reach(local)
        rows = shared.nonzero()[0]
        records = coding.encode_records(local, rows, labels[rows], flags[rows])
        self._sequence = (self._sequence + 1) & 0xFFFFFFFF
        packet = packets.own_packet(local, self._session, self._sequence, self.admission.steady(), records.tobytes())
        news = (steps < NEW_FOR) | (local.missed > 0)
        urgency = track_urgency(local.existence, distance, news, alone) * np.where(flags & coding.MOVED, 1.0, 0.2)
        self._own = local, packet, urgency[rows]
        return self._own[1:]
