"""Topic names and their QoS. A relative name lies in the vehicle's namespace."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

POSTERIOR, TRACKS, OBJECTS, STEP, MARKERS, PARTICLES = "posterior", "tracks", "objects", "step", "markers", "particles"
CLOCK, CLOCK_ACK, RUN_END, TRUTH, DIAGNOSTICS = "/clock", "/clock_ack", "/run_end", "/truth", "/diagnostics"
RADIO = {"CompactPosterior": "compact", "LmbPosterior": "lmb"}
"""Below `radio.topic`, by message type."""


def best_effort(depth: int) -> QoSProfile:
    """The sensor-data profile with a deeper queue. It matches reliable publishers too."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def reliable(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.RELIABLE)


def latched() -> QoSProfile:
    return QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
