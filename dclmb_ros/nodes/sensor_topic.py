"""A subscription to a radar or to odometry that can say why nothing arrives."""

import difflib
import math
from collections.abc import Callable
from typing import Any

from rclpy.subscription import Subscription

from dclmb_ros.errors import InputError
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.convert import optional_type
from dclmb_ros.nodes.onboard import OnboardNode

QUEUE = 50


class SensorTopic:
    """Where several of `types` are installed, it subscribes when a publisher shows which of them the topic carries."""

    def __init__(self, node: OnboardNode, topic: str, types: tuple[str, ...], receive: Callable[[Any], None]) -> None:
        self._node, self._types, self._receive, self._topic = node, types, receive, topic
        self._installed = {name: kind for name in types if (kind := optional_type(*name.split("/msg/")))}
        self._subscription: Subscription | None = None
        self.count, self.last = 0, -math.inf
        try:
            self.name = node.resolve_topic_name(topic)
        except (ValueError, RuntimeError):
            raise InputError(f"'{topic}' is no valid ROS topic name; use letters, digits, _ and /") from None
        self.follow_publisher()

    def matched(self) -> bool:
        return self._subscription is not None and self._subscription.get_publisher_count() > 0

    def follow_publisher(self) -> None:
        if self._subscription is None:
            candidates = self._installed if len(self._installed) == 1 else self._offered()
            if kind := next(filter(None, map(self._installed.get, candidates)), None):
                qos = topics.best_effort(QUEUE)
                self._subscription = self._node.subscribe(kind, self._topic, self._on_message, qos, tunable=True)

    def why_silent(self) -> tuple[str, str]:
        """A key for the cause, and what to do about it."""
        offered = self._offered()
        if self.matched():
            return "mute", "it has a publisher that sends nothing, or the network drops it; check the driver"
        if self._installed.keys() & offered:
            return "qos", "its publisher does not match; see the QoS warning, or restart this node if the type changed"
        if missing := [kind for kind in offered if kind in self._types]:
            return "package", f"it carries {missing[0]}; install and source the package {missing[0].split('/')[0]}"
        if offered:
            return "type", f"it carries {offered[0]}, but this node takes {' or '.join(self._types)}"
        graph = self._node.get_topic_names_and_types()
        fitting = [name for name, kinds in graph if set(kinds) & set(self._types) and self._node.count_publishers(name)]
        if similar := difflib.get_close_matches(self.name, fitting, n=5, cutoff=0.0):
            return "name", f"nobody publishes it; correct the fleet file. Published are {', '.join(similar)}"
        return "absent", "nobody publishes it; check the driver, ROS_DOMAIN_ID and the topic in the fleet file"

    def _offered(self) -> list[str]:
        return [endpoint.topic_type for endpoint in self._node.get_publishers_info_by_topic(self.name)]

    def _on_message(self, message: Any) -> None:
        self.count, self.last = self.count + 1, self._node.now()
        self._receive(message)
