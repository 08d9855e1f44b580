"""A subscription to a radar or to odometry that can say why nothing arrives."""

import difflib
import math
from collections.abc import Callable
from typing import Any

from rclpy.exceptions import InvalidTopicNameException, NameValidationException

from dclmb_ros.errors import InputError
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.convert import optional_type
from dclmb_ros.nodes.onboard import OnboardNode

QUEUE = 50


class SensorTopic:
    """Subscribes with the first of `types`, and changes to another when a publisher of that shows up instead."""

    def __init__(self, node: OnboardNode, topic: str, types: tuple[str, ...], receive: Callable[[Any], None]) -> None:
        self._node, self._types, self._receive = node, types, receive
        self.count, self.last = 0, -math.inf
        self._type = types[0]
        try:
            self._subscription = self._subscribe(topic)
        except (InvalidTopicNameException, NameValidationException, RuntimeError) as error:
            raise InputError(f"'{topic}' is no valid ROS topic name: {str(error).splitlines()[0]}") from None
        self._given, self.name = topic, self._subscription.topic_name

    def matched(self) -> bool:
        return self._subscription.get_publisher_count() > 0

    def follow_publisher(self) -> None:
        if len(self._types) > 1 and not self.matched():
            usable = [kind for kind in self._offered() if kind in self._types and _message_class(kind)]
            if usable and self._type not in usable:
                self._node.destroy_subscription(self._subscription)
                self._type = usable[0]
                self._subscription = self._subscribe(self._given)

    def why_silent(self) -> tuple[str, str]:
        """A key for the cause, and what to do about it."""
        offered = self._offered()
        if self.matched():
            return "mute", "it has a publisher that sends nothing, or the network drops it; check the driver"
        if self._type in offered:
            return "qos", "its publisher's QoS does not match; see the QoS warning"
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

    def _subscribe(self, topic: str) -> Any:
        qos = topics.best_effort(QUEUE)
        return self._node.subscribe(_message_class(self._type), topic, self._on_message, qos, tunable=True)

    def _on_message(self, message: Any) -> None:
        self.count, self.last = self.count + 1, self._node.now()
        self._receive(message)


def _message_class(type_name: str) -> Any:
    package, _, name = type_name.split("/")
    return optional_type(package, name)
