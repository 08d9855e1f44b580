"""Topic names and their QoS. A relative name lies in the vehicle's namespace."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

POSTERIOR, TRACKS, OBJECTS, STEP, MARKERS, PARTICLES = "posterior", "tracks", "objects", "step", "markers", "particles"
FILTER_OUTPUT = "filter_output"
BOXES, DETAILED_STEP, CORRECTED_POSE, DETAILED_TRUTH = "boxes", "detailed_step", "corrected_pose", "/detailed_truth"
RADIO_SENT, RADIO_HEARD = "radio/sent", "radio/heard"
CLOCK, TICKS, CLOCK_ACK, RUN_END = "/clock", "/clock_ticks", "/clock_ack", "/run_end"
TRUTH, DIAGNOSTICS = "/truth", "/diagnostics"


def radio(namespace: str, type_name: str) -> tuple[str, QoSProfile]:
    """A whole LMB density spans many packets, and would rarely survive a best-effort link."""
    if type_name == "LmbPosterior":
        return f"{namespace.rstrip('/')}/lmb", reliable(100)
    return f"{namespace.rstrip('/')}/compact", best_effort(1000)


def best_effort(depth: int) -> QoSProfile:
    """The sensor-data profile with a deeper queue. It matches reliable publishers too."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def reliable(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.RELIABLE)


def latched() -> QoSProfile:
    return QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
