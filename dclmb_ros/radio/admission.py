"""Who is heard, and whom to listen to: the allow-list, the clock check, and limits on each sender's rate."""

import math
from dataclasses import dataclass

from dclmb_ros.errors import BadMessage
from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.radio.config import RadioConfig

MAX_SENDERS = 256
MAX_MESSAGES_PER_SECOND = 1000  # from one sender, counted per step
MAX_CLOCK_LEAD = 0.5  # s that a stamp may be ahead of the own clock
LAST_WORDS = 0.25  # s beyond consensus.max_age for which a late stamp is blamed on the link, and not on a clock
STEADY_WITHIN = 0.36  # s: a link is steady until three broadcasts in a row are lost
LOSSY_FOR = 1.0  # s after a loss for which a link is in doubt
MAX_REPAIRS = 1  # such links for which a vehicle asks for relays, so that loss never sets off a flood
REORDERED = 10  # broadcasts by which a message may be overtaken; further back, its sender has restarted
FORGET_AFTER = 0.55  # s of silence after which a sender is no longer a neighbour


@dataclass
class _Sender:
    heard: float
    messages: int = 0
    accepted: float = -math.inf
    """When it last sent a valid message."""
    sequence: float = math.inf
    """Of its newest own broadcast."""
    lost: float = -math.inf
    """When a gap in those last showed."""


class Admission:
    def __init__(self, consensus: ConsensusConfig, radio: RadioConfig) -> None:
        self._allow, self._max_age, self._period = frozenset(radio.allow), consensus.max_age, consensus.period
        self._senders: dict[int, _Sender] = {}
        self._now = 0.0
        """The time of the last step."""
        self.blameless_until = -math.inf

    def admit(self, sender: int, now: float) -> None:
        """Count a message against its sender's limit, before any work is spent on it."""
        self._check_allowed(sender)
        state = self._senders.get(sender)
        if state is None:
            if len(self._senders) >= MAX_SENDERS:
                raise BadMessage("flood", f"more than {MAX_SENDERS} senders are in range; the newest are ignored")
            state = self._senders[sender] = _Sender(now)
        state.heard, state.messages = now, state.messages + 1
        if state.messages > MAX_MESSAGES_PER_SECOND * self._period:
            raise BadMessage("flood", f"vehicle {sender} sends more than {MAX_MESSAGES_PER_SECOND} messages a second")

    def check(self, origin: int, time: float, now: float) -> None:
        self._check_allowed(origin)
        if not -MAX_CLOCK_LEAD <= now - time <= self._max_age:
            # The last words of a vehicle that has left are no cause for a warning, nor is what waited for this node.
            excused = any(-MAX_CLOCK_LEAD <= then - time <= self._max_age + LAST_WORDS for then in (now, self._now))
            if excused or self._now <= time <= now or now < self.blameless_until:
                raise BadMessage("stale", "")
            raise BadMessage(
                "clock",
                f"vehicle {origin}'s stamps are {time - now:+.2f} s from this clock; synchronise the clocks, "
                "or raise consensus.max_age if the link is that slow",
            )

    def accept(self, sender: int, sequence: int | None = None) -> None:
        """Note that an admitted message was valid. `sequence` numbers a broadcast of the sender's own tracks."""
        state = self._senders[sender]
        state.accepted = state.heard
        if sequence is not None and not state.sequence - REORDERED < sequence <= state.sequence:
            if sequence > state.sequence + 1:
                state.lost = state.heard
            state.sequence = sequence

    def next_step(self, now: float) -> None:
        patience = max(FORGET_AFTER, 2.5 * self._period)
        self._senders = {sender: state for sender, state in self._senders.items() if now - state.heard < patience}
        for state in self._senders.values():
            state.messages = 0
        self._now = now

    def neighbours(self) -> list[int]:
        """Ids heard directly of late."""
        return sorted(sender for sender, state in self._senders.items() if state.accepted > -math.inf)

    def steady(self) -> list[int]:
        """Ids that need no relay to be heard here. It goes by time, not by the step that a message falls in."""
        since = self._now - max(STEADY_WITHIN, 1.5 * self._period)
        heard = {sender: state for sender, state in self._senders.items() if state.accepted > since}
        lossy = [(state.accepted, sender) for sender, state in heard.items() if self._now - state.lost < LOSSY_FOR]
        return sorted(heard.keys() - {sender for _, sender in sorted(lossy)[:MAX_REPAIRS]})

    def _check_allowed(self, vehicle: int) -> None:
        if self._allow and vehicle not in self._allow:
            raise BadMessage("not_allowed", f"vehicle {vehicle} is not in radio.allow")
