"""Consensus in the mode `provenance`: a round is the union of what the neighbours hold, the newest per origin."""

import math

from dclmb_ros.arrays import take_rows
from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.fusion.calibration import Calibration
from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.fusion.provenance import ProvenanceFusion
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.radio import bundles, packets, wire
from dclmb_ros.radio.admission import MAX_CLOCK_LEAD, Admission
from dclmb_ros.radio.config import RadioConfig
from dclmb_ros.radio.own_tracks import OwnTracks, merged
from dclmb_ros.radio.sending.channel import STRANGER, Channel
from dclmb_ros.radio.sending.ledger import FADING, Audience
from dclmb_ros.radio.sending.relay import Links
from dclmb_ros.radio.sending.sender import Sender
from dclmb_ros.radio.store import Held, Source, Store
from dclmb_ros.radio.unpacking import View, unpack

WELCOME_FOR = 0.45  # s after an origin is first heard in which all own tracks are repeated, so that it gets them soon


class ProvenanceRounds:
    def __init__(
        self, own_id: int, session: int, config: ConsensusConfig, radio: RadioConfig, lifetime: float, health: Health
    ) -> None:
        self._id, self._session, self._config, self._health = own_id, session, config, health
        self.admission, self.channel = Admission(config, radio), Channel(radio.channel_kbit_s)
        self._store, self._own = Store(), OwnTracks()
        self.sender = Sender(own_id, radio, config)
        self._fusion = ProvenanceFusion(config, lifetime, own_id, session)
        self.calibration = Calibration()
        self._clocks: dict[int, float] = {}
        """By how much each origin's stamps are known to be ahead."""
        self._known: set[Source] = set()
        self._time = self._sent_scan = self._welcome_until = -math.inf
        self._started = math.inf
        self._own_label: int | None = None

    def receive(self, data: bytes, now: float) -> None:
        """Take a message or a bundle. A bad one is counted, and costs the others nothing."""
        try:
            sender, messages = wire.read_envelope(data).sender, bundles.unpack(data)
        except BadMessage:
            self.channel.hear(STRANGER, len(data))
            raise
        heard = False
        for message in messages:
            try:
                self._take(message, now)
                heard = True
            except BadMessage as error:
                self._health.drop(error.cause, str(error))
        if sender != self._id:
            self.channel.hear(sender if heard else STRANGER, len(data))

    def _take(self, data: bytes, now: float) -> None:
        envelope = wire.read_envelope(data)
        hops, sender = envelope.round, envelope.sender
        origin, session, time, sequence, part = packets.identify(data)
        if origin == self._id and (session == self._session or time < self._started):
            return  # An echo, perhaps from before a restart.
        if sender == self._id and hops > 1:
            return
        self.admission.admit(sender, now)
        held = self._store.find((origin, session), (time, sequence, part))
        if hops < 1 or (hops == 1 and sender != origin):
            raise BadMessage("malformed", f"vehicle {sender} sent a posterior with an impossible hop count")
        if held is None or (hops == 1 < held.hops and held.packet.version == 1):  # Relays of format 1 left out tracks.
            packet = packets.decode_packet(data)
            self.admission.check(origin, packet.time, now + min(self._clocks.get(origin, 0.0), 0.0))
            held = self._store.add(packet, hops)
        held.hops = min(held.hops, hops)
        held.senders.add(sender)
        self.admission.accept(sender, sequence if hops == 1 else None)

    def begin_step(self, time: float) -> None:
        self._time, self._started = time, min(self._started, time)
        self._clocks = {o.origin: min(max(o.clock, -MAX_CLOCK_LEAD), MAX_CLOCK_LEAD) for o in self.calibration.offsets}
        self.admission.next_step(time)
        self._store.expire(self._horizon)
        self.channel.next_step(time)
        neighbours = set(self.admission.neighbours())
        crowds = [parts[0].packet.crowd for parts in self._store.newest() if parts[0].packet.origin in neighbours]
        self.sender.budget.next_step(self.channel.share(max([len(neighbours), *crowds])))

    def _horizon(self, origin: int) -> float:
        """The oldest stamp of the origin that counts in this step."""
        return self._time + self._clocks.get(origin, 0.0) - self._config.max_age - 1e-3

    def round(self, number: int, local: Posterior) -> list[bytes]:
        """The messages of one round: the own tracks as soon as there are new ones, and the relays."""
        sender, newest = self.sender, self._store.newest()
        sources = self._store.sources()
        if sources - self._known or self._time == self._started:
            self._welcome_until = self._time + WELCOME_FOR
        self._known = sources
        # Without a new scan a broadcast is still a sign of life, but it must leave the next scan its turn.
        idle = number == self._config.rounds and sender.budget.broadcasts >= 2
        if idle or (local.time != self._sent_scan and sender.budget.broadcasts >= 1):
            steady, crowd = self.admission.steady(), len(self.admission.neighbours())
            head = packets.own_packet(local, self._session, sender.sequence, steady, crowd)
            audience = Audience.FLEET if sources else Audience.NOBODY
            audience = Audience.NEWCOMER if self._time < self._welcome_until else audience
            if sender.add_own(head, local, self._own.roles, audience):
                self._sent_scan = local.time
        if wanted := self._to_relay(newest):
            sender.add_relays(wanted, local.pose, self._time)
        return sender.take()

    def _to_relay(self, newest: list[list[Held]]) -> list[Held]:
        waiting = [held for parts in newest for held in parts if not held.relayed and held.hops < self._config.rounds]
        if not waiting:
            return []
        hears = {parts[0].packet.origin: parts[0].packet.hears for parts in newest}
        hears[self._id] = frozenset(self.admission.steady())
        links = Links(self._id, hears, self.admission.neighbours())
        on_the_way = self._config.window * self._config.period
        for held in waiting:
            in_time = held.packet.time > self._horizon(held.packet.origin) + on_the_way
            held.relayed = not (in_time and links.needs_relay(held))
        return [held for held in waiting if not held.relayed]

    def picture(self, time: float, local: Posterior | None) -> Picture:
        """The fused objects at `time`. Without a recent own posterior, the vehicle knows itself by its last label."""
        views = self._evidence()
        if local is None:
            if not views:
                self.calibration = Calibration()
                return Picture(time)
            fused = self._fusion.fuse(unpack(views, self._health), time)
        else:
            if views:
                rows = ((local.existence >= FADING) | (local.missed == 0)).nonzero()[0]
                reports, place = merged(unpack(views, self._health), self._own.reports(local, self._session, rows))
            else:  # Only another's evidence can raise a track's existence.
                rows = (local.existence >= self._config.report_existence).nonzero()[0]
                reports, place = self._own.reports(local, self._session, rows), 0
            fused = self._fusion.fuse(reports, time)
            self._own.learn(local, fused, place)
            self._own_label = self._fusion.members.label_of(self._id)
        self.calibration = fused.calibration
        itself = fused.picture.labels == (-1 if self._own_label is None else self._own_label)
        return take_rows(fused.picture, ~itself & (fused.moved | self._config.report_stationary))

    def _evidence(self) -> list[View]:
        views, left_out = self._store.evidence()
        if left_out:
            self._health.drop("flood", "more tracks are within reach than one step can fuse", left_out)
        origins = {view.packet.origin for view in views}
        for vehicle in self._store.doubled_ids() | (origins & {self._id}):
            self._health.drop("duplicate_id", f"two vehicles use the id {vehicle}; give each its own")
        return views
