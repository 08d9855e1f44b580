"""What every node shares: its executor, its way to stop, and warnings for mismatched QoS."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile, qos_policy_name_from_kind
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.subscription import Subscription

from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.nodes.convert import to_message
from dclmb_ros.nodes.parameters import take_overrides

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks
try:
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:  # Before rclpy 7.1.5. This one costs more for each message.
    from rclpy.executors import SingleThreadedExecutor as Executor

LONGEST_WAIT = 0.25  # s that a node may take to notice that it should end


class Stopped(Exception):
    """The process was asked to end."""


class BaseNode(Node):
    def __init__(self, name: str, stop: threading.Event) -> None:
        super().__init__(name)
        self.given = take_overrides(self)
        self.health = Health()
        self._stop, self._received = stop, False
        self._events = Executor()
        self._events.add_node(self)

    def spin_once(self, timeout: float = LONGEST_WAIT) -> bool:
        """Handle one message. Returns whether one came in time. Raises Stopped."""
        if self._stop.is_set():
            raise Stopped
        self._received = False
        self._events.spin_once(min(max(timeout, 1e-4), LONGEST_WAIT))
        self.log_warnings(self.health)
        return self._received

    def log_warnings(self, health: Health) -> None:
        for text in health.take_warnings():
            self.get_logger().warning(text)

    def advertise(self, kind: type, topic: str, qos: QoSProfile, tunable: bool = False) -> Publisher:
        """A `tunable` endpoint takes the parameters qos_overrides.TOPIC.publisher.*."""
        events = PublisherEventCallbacks(incompatible_qos=partial(self._mismatch, topic, "publisher", qos, tunable))
        options = QoSOverridingOptions.with_default_policies() if tunable else None
        return self.create_publisher(kind, topic, qos, event_callbacks=events, qos_overriding_options=options)

    def subscribe(
        self, kind: type, topic: str, receive: Callable, qos: QoSProfile, raw: bool = False, tunable: bool = False
    ) -> Subscription:
        def noted(message: Any) -> None:
            self._received = True
            receive(message)

        callback = receive if receive is _unheard else noted
        mismatch = partial(self._mismatch, topic, "subscription", qos, tunable)
        events = SubscriptionEventCallbacks(incompatible_qos=mismatch, use_default_callbacks=False)
        options = QoSOverridingOptions.with_default_policies() if tunable else None
        subscription = self.create_subscription(
            kind, topic, callback, qos, raw=raw, event_callbacks=events, qos_overriding_options=options
        )
        if not hasattr(subscription, "get_publisher_count"):  # Humble knows the graph's, but not which have matched.
            in_graph = partial(self.count_publishers, subscription.topic_name)
            subscription.get_publisher_count = in_graph  # type: ignore[method-assign]
        return subscription

    def mailbox(self, kind: type, topic: str, qos: QoSProfile, tunable: bool = False) -> Subscription:
        """A raw subscription that never wakes the node, as waking costs more than a message. Read it with `drain`."""
        return self.subscribe(kind, topic, _unheard, qos, raw=True, tunable=tunable)

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        """Those that the executor serves."""
        return (subscription for subscription in super().subscriptions if subscription.callback is not _unheard)

    def checked(self, decode: Callable[[Any], Any], use: Callable[[Any], None]) -> Callable[[Any], None]:
        """A callback that drops and counts what `decode` refuses."""

        def receive(message: Any) -> None:
            try:
                use(decode(message))
            except BadMessage as error:
                self.health.drop(error.cause, str(error))

        return receive

    def destroy_node(self) -> None:
        self._events.shutdown()
        super().destroy_node()

    def _mismatch(self, topic: str, side: str, qos: QoSProfile, tunable: bool, event: Any) -> None:
        topic = self.resolve_topic_name(topic)
        policy = qos_policy_name_from_kind(event.last_policy_kind).lower().removesuffix("_qos_policy")
        ours = getattr(getattr(qos, policy, None), "short_key", "the default")
        other = "subscriber" if side == "publisher" else "publisher"
        text = f"QoS mismatch on {topic}: nothing passes between this node and a {other}. Set its {policy} to {ours}"
        if tunable and policy == "reliability":
            text += f", or change this node's parameter qos_overrides.{topic}.{side}.reliability"
        self.health.warn(f"qos {topic} {side} {policy}", text)


def _unheard(_: bytes) -> None:
    """Marks a mailbox."""


def drain(mailbox: Subscription) -> Iterator[bytes]:
    """The waiting messages: one queue's worth at most, however fast more arrive."""
    with mailbox.handle:
        for _ in range(mailbox.qos_profile.depth):
            if (taken := mailbox.handle.take_message(mailbox.msg_type, True)) is None:
                return
            yield taken[0]


def offer(publisher: Publisher | None, fields: Callable[[], dict[str, Any]]) -> None:
    """Build and publish a message only if somebody subscribes."""
    if publisher is not None and publisher.get_subscription_count():
        publisher.publish(to_message(publisher.msg_type, fields()))
