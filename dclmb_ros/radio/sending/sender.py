"""One round's messages: the own tracks that are due and the relays, packed into as few packets as the budget allows."""

import math
from typing import NamedTuple

import numpy as np

from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.radio import bundles, packets, shape_code
from dclmb_ros.radio import records as coding
from dclmb_ros.radio.config import PACKET_OVERHEAD, SEND_INTERVAL, RadioConfig
from dclmb_ros.radio.own_tracks import Role
from dclmb_ros.radio.packets import Packet
from dclmb_ros.radio.sending.budget import Budget
from dclmb_ros.radio.sending.ledger import LATEST, NEAR, Audience, Entry, Ledger
from dclmb_ros.radio.store import Held, Source

FIRM = 0.5  # existence from which a track is worth sharing, even if it is not reported
STANDING_SHARE = 0.18  # of the budget, at most, for what has never moved
LIST_SHARE = 2 / 3  # of a broadcast, at most, for statuses
FEWEST_RECORDS = 4  # worth a header
_STATUS, _PLAIN, _RECORD = coding.STATUS.itemsize, coding.TRACK.itemsize, coding.RECORD.itemsize
_STANDING_RATE = _STATUS / SEND_INTERVAL + _RECORD / LATEST  # bytes a second for one track that keeps its place


class _Bundle(NamedTuple):
    messages: list[bytes]
    packed: bytes


class Sender:
    """Add to a round with `add_own` and `add_relays`, then `take` its messages."""

    def __init__(self, own_id: int, radio: RadioConfig, consensus: ConsensusConfig) -> None:
        self._id, self.budget = own_id, Budget(radio, consensus.period)
        self._ledger = Ledger(min(FIRM, consensus.report_existence), consensus.report_stationary)
        self.sequence = 0
        """Of the next own broadcast."""
        self._relaying = False
        """Whether anything needed relaying since the last broadcast. If not, own tracks may take the relays' credit."""
        self._bundles: list[_Bundle] = []
        self._relayed: dict[tuple[Source, int], float] = {}

    def add_own(self, head: Packet, local: Posterior, roles: dict[int, Role], audience: Audience) -> bool:
        """Fill `head` with the tracks. Returns false if it is better to save up for a fuller broadcast."""
        budget, header = self.budget, packets.overhead(head)
        standing = FEWEST_RECORDS + int(
            STANDING_SHARE * budget.rate / _STANDING_RATE * (audience is not Audience.NOBODY)
        )
        entries, all_firm = self._ledger.entries(local, roles, self.sequence, audience, standing)
        sizes = [_RECORD if shaped else _PLAIN for shaped in shape_code.is_known(local.shape).tolist()]
        due = sorted((entry for entry in entries if entry.need >= 1), key=lambda entry: -entry.need * entry.value)
        if audience is Audience.NOBODY:  # Whoever comes into range has some tracks with the first message.
            spare = sorted((entry for entry in entries if 0 < entry.need < 1), key=lambda entry: -entry.value)
            due += spare[: max(FEWEST_RECORDS - len(due), 0)]
        listed = {entry.row: entry for entry in entries if entry.listed}

        credit = budget.own + (0 if self._relaying else budget.relay)
        room, listing = _room(credit, budget.packets, header), _STATUS * len(listed)
        everything = listing + sum(sizes[entry.row] - _STATUS * entry.listed for entry in due)
        worthwhile = max(listing / LIST_SHARE, FEWEST_RECORDS * _RECORD)
        if room < min(everything, worthwhile, _room(budget.most, 1, header)):
            return False
        if room < everything and listing > LIST_SHARE * room:  # The tracks that were missed have the most to say.
            kept = sorted(listed, key=lambda row: -local.missed[row])[: int(LIST_SHARE * room) // _STATUS]
            listed = {row: listed[row] for row in kept}
        sent, room = [], room - _STATUS * len(listed)
        for entry in due:
            room -= sizes[entry.row] - _STATUS * (entry.row in listed)
            if room < 0:
                break
            sent.append(entry)
            listed.pop(entry.row, None)

        self._ledger.note(sent, local.time, self.sequence)
        records, statuses = _encode(local, sent, list(listed.values()))
        told = listed.keys() | {entry.row for entry in sent}
        complete = all_firm and all(entry.row in told for entry in entries if entry.firm)
        whole = head._replace(records=records, statuses=statuses, complete=complete)
        for part in packets.split(whole, [sizes[entry.row] for entry in sent]):
            data = packets.encode_packet(part, 1, self._id, local.pose)
            self._bundles.append(_Bundle([data], bundles.pack([data])))
            budget.pay_own(len(self._bundles[-1].packed) + PACKET_OVERHEAD)
        budget.broadcasts -= 1
        self.sequence, self._relaying = self.sequence + 1, False
        return True

    def add_relays(self, wanted: list[Held], pose: Pose, time: float) -> None:
        """Near origins go first, and each gains urgency for as long as it waits, so none starves."""

        def name(held: Held) -> tuple[Source, int]:
            return (held.packet.origin, held.packet.session), held.packet.part

        def urgency(held: Held) -> float:
            distance = math.hypot(held.packet.pose.x - pose.x, held.packet.pose.y - pose.y)
            return (time - self._relayed.setdefault(name(held), time - SEND_INTERVAL)) / (1 + distance / NEAR)

        self._relaying = True
        for held in sorted(wanted, key=urgency, reverse=True):
            data = packets.encode_packet(held.packet, held.hops + 1, self._id, pose)
            if not self._add_relay(data):
                break
            held.relayed, self._relayed[name(held)] = True, time
        if len(self._relayed) > 4 * len(wanted) + 256:
            self._relayed = {name(held): self._relayed[name(held)] for held in wanted}

    def take(self) -> list[bytes]:
        taken, self._bundles = self._bundles, []
        return [bundle.packed for bundle in taken]

    def _add_relay(self, data: bytes) -> bool:
        """In the last packet if it has room, or else in a new one; false if the budget does not pay for that."""
        budget, last = self.budget, self._bundles[-1] if self._bundles else None
        if last and bundles.fits(messages := [*last.messages, data]):
            packed = bundles.pack(messages)
            if len(packed) <= packets.ROOM and (cost := len(packed) - len(last.packed)) <= budget.relay:
                self._bundles[-1] = _Bundle(messages, packed)
                budget.relay -= cost
                return True
        packed = bundles.pack([data])
        if budget.packets < 1 or len(packed) + PACKET_OVERHEAD > budget.relay:
            return False
        self._bundles.append(_Bundle([data], packed))
        budget.relay, budget.packets = budget.relay - len(packed) - PACKET_OVERHEAD, budget.packets - 1
        return True


def _encode(local: Posterior, sent: list[Entry], listed: list[Entry]) -> tuple[bytes, bytes]:
    """The records of those that are sent, and the statuses of those that are only listed."""
    rows = np.array([entry.row for entry in sent + listed], int)
    statuses = coding.encode_statuses(local, rows)
    statuses["since"][len(sent) :] = [entry.since for entry in listed]
    if not sent:
        return b"", statuses.tobytes()
    labels, flags = np.array([entry.name for entry in sent]).T
    records = coding.encode_records(local, rows[: len(sent)], labels, flags, statuses[: len(sent)])
    return records.tobytes(), statuses[len(sent) :].tobytes()


def _room(credit: float, packet_credit: float, header: int) -> int:
    """The bytes of records and statuses that the credit pays for; negative if it does not pay for a header."""
    if packet_credit < 1:
        return -1
    payload = packets.ROOM - header - _RECORD  # A part may end with a gap that no record fits.
    cost = header + PACKET_OVERHEAD
    full, rest = divmod(int(credit), payload + cost)
    room = full * payload + (max(rest - cost, 0) if full else rest - cost)
    return min(room, min(int(packet_credit), packets.MAX_PARTS) * payload)
