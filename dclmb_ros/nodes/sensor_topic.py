"""A subscription to a sensor or a pose that can say why nothing arrives, and who else publishes."""

import difflib
import math
from collections.abc import Callable
from typing import Any

from rclpy.subscription import Subscription

from dclmb_ros.errors import InputError
from dclmb_ros.messages.reading.transforms import TRANSFORMS
from dclmb_ros.messages.reading.vehicle_reader import Source
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.convert import optional_type
from dclmb_ros.nodes.onboard import OnboardNode

TF_QUEUE = 100


class SensorTopic:
    """It subscribes when a publisher shows which type the topic carries. `receive` may raise BadMessage."""

    def __init__(self, node: OnboardNode, source: Source, receive: Callable[[Source, str, Any], None]) -> None:
        self._node, self.source, self._receive = node, source, receive
        self._subscription: Subscription | None = None
        self._type = ""
        self.count, self.last = 0, -math.inf
        try:
            self.name = node.resolve_topic_name(source.topic)
        except (ValueError, RuntimeError):
            raise InputError(f"'{source.topic}' is no valid ROS topic name; use letters, digits, _ and /") from None
        self.follow_publisher()

    def matched(self) -> bool:
        return self._subscription is not None and self._subscription.get_publisher_count() > 0

    def follow_publisher(self) -> None:
        """No type is tried beforehand: Fast DDS keeps a topic's first type for as long as the process lives."""
        if self._subscription is None:
            readable = (kind for kind in self._offered() if self._takes(kind) and _message_class(kind))
            if kind := next(readable, None):
                self._type, self._subscription = kind, self._subscribe(kind)

    def rivals(self) -> str | None:
        """What to do if several publish on it, as two vehicles with the same topic names do. /tf is meant for that."""
        if self._type == TRANSFORMS or self._node.count_publishers(self.name) < 2:
            return None
        publishers = self._node.get_publishers_info_by_topic(self.name)
        names = ", ".join(sorted(f"{p.node_namespace.rstrip('/')}/{p.node_name}" for p in publishers))
        return (
            f"{self.name} has {len(publishers)} publishers ({names}), whose messages are mixed. If one is another "
            "vehicle's, keep DDS inside each vehicle (radio.transport: udp and "
            "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST), or give each its own topic names"
        )

    def why_silent(self) -> tuple[str, str]:
        """A key for the cause, and what to do about it."""
        offered, types = self._offered(), self.source.types
        if self.matched():
            return "mute", "it has a publisher that sends nothing, or the network drops it; check the driver"
        if self._type in offered:
            return "qos", "its publisher does not match; see the QoS warning, or restart this node if the type changed"
        if missing := list(filter(self._takes, offered)):
            return "package", f"it carries {missing[0]}; install and source the package {missing[0].split('/')[0]}"
        if offered:
            hint = "; for a driver's own type, set array" if self.source.role == "scan" else ""
            return "type", f"it carries {offered[0]}, but this node takes {' or '.join(types)}{hint}"
        graph = self._node.get_topic_names_and_types()
        fitting = [name for name, kinds in graph if set(kinds) & set(types) and self._node.count_publishers(name)]
        if similar := difflib.get_close_matches(self.name, fitting, n=5, cutoff=0.0):
            return "name", f"nobody publishes it; correct the fleet file. Published are {', '.join(similar)}"
        return "absent", "nobody publishes it; check the driver, ROS_DOMAIN_ID and the topic in the fleet file"

    def _subscribe(self, kind: str) -> Subscription:
        """No transform may be skipped for a newer one, which may be of another frame."""
        node, topic = self._node, self.source.topic
        if kind == TRANSFORMS:
            receive = node.checked(lambda message: message, self._on_message)
            return node.subscribe(_message_class(kind), topic, receive, topics.best_effort(TF_QUEUE))
        return node.subscribe_sensor(
            _message_class(kind), topic, self._on_message, "scan" if self.source.role == "scan" else "pose"
        )

    def _takes(self, kind: str) -> bool:
        return kind in self.source.types or not self.source.types

    def _offered(self) -> list[str]:
        return [endpoint.topic_type for endpoint in self._node.get_publishers_info_by_topic(self.name)]

    def _on_message(self, message: Any) -> None:
        self.count, self.last = self.count + 1, self._node.now()
        self._receive(self.source, self.name, message)


def _message_class(kind: str) -> Any:
    package, _, name = kind.partition("/msg/")
    return optional_type(package, name)
