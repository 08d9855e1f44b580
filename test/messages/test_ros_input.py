import math

import numpy as np
import pytest
from bag_samples import EPOCH, cloud, odometry, radar_scan, yawed
from transforms3d.euler import euler2mat, euler2quat

from dclmb_ros.bags.messages import standard_types
from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.messages.reading.poses import decode_odometry
from dclmb_ros.messages.reading.sensors import RadarDecoder
from dclmb_ros.messages.reading.tables import DATATYPES
from dclmb_ros.messages.ros_input import CLOUD, ODOMETRY
from dclmb_ros.messages.ros_output import as_recorded, encode_odometry, encode_scan, nanoseconds
from dclmb_ros.vehicle.config import Mount, RadarConfig
from dclmb_ros.vehicle.inputs import MAX_RETURNS, Input, Odometry, Scan, seconds


def decode(message, health=None, **settings):
    return RadarDecoder(RadarConfig(topic="/radar", **settings), health or Health()).decode(message)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", DATATYPES.values())
def test_any_datatype_endianness_offset_and_padding(kind, order):
    layout = {"names": ["y", "range_rate", "x"], "formats": [order + kind] * 3, "offsets": [1, 11, 23], "itemsize": 37}
    scan = decode(cloud(dtype=layout, height=2, row_padding=5, x=[1, 2, 3, 4], y=[5, 6, 7, 8], range_rate=[9, 8, 7, 6]))
    assert scan.points.tolist() == [[1, 5], [2, 6], [3, 7], [4, 8]]
    assert scan.range_rate.tolist() == [9, 8, 7, 6]
    assert scan.time == seconds(EPOCH)


@pytest.mark.parametrize("name", ["range_rate", "radial_speed", "velocity", "Velocity", "Doppler"])
def test_drivers_doppler_fields_are_found(name):
    assert decode(cloud(x=[3], y=[4], z=[0], intensity=[9], **{name: [-2]})).range_rate.tolist() == [-2]


def test_velocity_components_give_the_uncompensated_radial_part():
    assert decode(cloud(x=[3], y=[4], z=[0], vx=[5], vy=[10], vx_comp=[0], vy_comp=[0])).range_rate.tolist() == [11]


def test_doppler_overrides():
    message = cloud(x=[3], y=[4], velocity=[1], mine=[2])
    assert decode(message, doppler_field="mine", doppler_sign=-1).range_rate.tolist() == [-2]
    assert decode(message, doppler_field="none").range_rate is None
    with pytest.raises(BadMessage, match="no field 'other'; it has x, y, velocity, mine"):
        decode(message, doppler_field="other")


@pytest.mark.parametrize(
    ("message", "warning"),
    [
        (cloud(x=[3], y=[4], rcs=[1]), "Doppler field among x, y, rcs"),
        (cloud(frame="", x=[3], y=[4], velocity=[1]), "frame_id"),
    ],
)
def test_usable_but_odd_clouds_warn_once(message, warning):
    health = Health()
    assert [decode(message, health).points.tolist() for _ in range(2)] == [[[3, 4]]] * 2
    (text,) = health.take_warnings()
    assert warning in text


def test_radar_scan_is_projected_with_its_range_rate():
    message = radar_scan([(10.0, math.pi / 2, math.pi / 3, 1.0)])
    scan = decode(message, doppler_sign=-1)
    assert scan.points[0] == pytest.approx([0, 5], abs=1e-6)
    assert scan.range_rate == pytest.approx([-2])
    assert decode(message, doppler_field="none").range_rate is None


@pytest.mark.parametrize(("pitch", "roll"), [(0, 0), (20, 0), (0, 180), (-10, 35)])
def test_a_tilted_radar_gives_the_level_position_and_rate(pitch, roll):
    place, velocity = np.array([12.0, 5.0, -6.0]), np.array([-4.0, 2.0, 0.0])
    x, y, z = euler2mat(math.radians(roll), math.radians(pitch), 0).T @ place
    message = cloud(x=[x], y=[y], z=[z], range_rate=[place @ velocity / np.linalg.norm(place)])
    scan = decode(message, mount=Mount(pitch_deg=pitch, roll_deg=roll))
    assert scan.points[0] == pytest.approx([12, 5], abs=1e-5)
    assert scan.range_rate[0] == pytest.approx((-4 * 12 + 2 * 5) / 13, abs=1e-5)


@pytest.mark.filterwarnings("error")
def test_broken_returns_are_passed_on_and_overhead_ones_counted():
    health = Health()
    message = cloud(x=[np.nan, np.inf, 0, 5, 0.1, 7], y=[0] * 6, z=[0, 0, 0, np.inf, 9, 0], vx=[1] * 6, vy=[0] * 6)
    scan = decode(message, health)
    assert np.isfinite(scan.points).all(axis=1).tolist() == [False, False, True, False, True]
    assert health.drops == {"return_steep": 1}


def test_empty_scans_need_no_fields():
    message = cloud(x=[], y=[])
    message.fields = []
    assert decode(message).points.shape == decode(radar_scan([])).points.shape == (0, 2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"width": 3}, "malformed_cloud"),
        ({"point_step": 6}, "malformed_cloud"),
        ({"fields": []}, "missing_field"),
        ({"width": MAX_RETURNS + 1}, "too_many_returns"),
        ({"width": 2**32 - 1, "height": 2**32 - 1}, "too_many_returns"),
    ],
)
def test_malformed_clouds_are_refused(change, cause):
    message = cloud(x=[1, 2], y=[3, 4])
    vars(message).update(change)
    with pytest.raises(BadMessage) as refusal:
        decode(message)
    assert refusal.value.cause == cause


def test_body_twist_is_turned_into_the_common_frame():
    pose = decode_odometry(odometry(x=412000.123456, xyzw=yawed(90), linear=(10, 1, 0), angular=(0, 0, 0.2))).pose
    assert pose.x == 412000.123456
    assert pose[2:6] == pytest.approx((math.pi / 2, -1, 10, 0.2))


def test_a_slope_and_an_unnormalised_quaternion():
    w, x, y, z = 1.1 * euler2quat(0.1, 0.2, 2.5)
    pose = decode_odometry(odometry(xyzw=(x, y, z, w), linear=(10, 0, 0))).pose
    assert (pose.yaw, math.hypot(pose.vx, pose.vy)) == pytest.approx((2.5, 10 * math.cos(0.2)))


@pytest.mark.parametrize(
    "bad",
    [{"xyzw": (0, 0, 0, 0)}, {"xyzw": (0, 0, np.nan, 1)}, {"x": np.inf}, {"x": np.nan}, {"linear": (np.nan, 0, 0)}],
)
def test_unusable_odometry_is_refused(bad):
    with pytest.raises(BadMessage, match="odometry has the"):
        decode_odometry(odometry(**bad))


@pytest.mark.parametrize(
    ("stated", "taken"),
    [
        ((0, 0, 0, 0), (0, 0, 0, 0)),
        ((4, 1, 2, 0.1), (4, 1, 2, 0.1)),
        ((-1, 0, 2, 0.1), (0, 0, 0, 0.1)),
        ((1e9, 0, 1e9, 0.1), (0, 0, 0, 0.1)),
        ((4, 9, 2, np.nan), (4, 0, 2, 0)),
    ],
)
def test_pose_covariance(stated, taken):
    covariance, health = np.zeros(36), Health()
    covariance[[0, 1, 7, 35]] = stated
    assert decode_odometry(odometry(covariance=covariance), health).pose[6:] == taken
    assert bool(health.take_warnings()) == (stated != taken)


def test_inputs_survive_encoding_bit_for_bit():
    random, read = np.random.default_rng(0), standard_types().deserialize_cdr
    for trial in range(500):
        time, frame = seconds(int(random.integers(1, 10 ** (9 + trial % 10)))), "f" * (trial % 9)
        assert seconds(nanoseconds(time)) == time
        yaw = (math.pi, -math.pi, 0.0)[trial] if trial < 3 else random.uniform(-20, 20)
        pose = Pose(*random.normal(0, 4e6, 2), yaw, *random.normal(0, 30, 3), 0.2, 0.01, 0.3, 1e-4)
        sent = as_recorded(Input(time, "car", Odometry(time, pose))).message
        assert decode_odometry(read(encode_odometry(sent, frame, "body"), ODOMETRY)) == sent
        rate = random.normal(0, 9, trial % 4) if trial % 3 else None
        sent = as_recorded(Input(time, "car", Scan(time, random.normal(0, 50, (trial % 4, 2)), rate))).message
        scan = decode(read(encode_scan(sent, frame), CLOUD))
        assert scan.time == time
        assert np.array_equal(scan.points, sent.points) and np.array_equal(scan.range_rate, sent.range_rate)


def test_rclpy_reads_the_encoded_messages_and_its_own_decode_alike():
    read = pytest.importorskip("rclpy.serialization").deserialize_message
    from nav_msgs.msg import Odometry as OdometryMessage
    from sensor_msgs.msg import PointCloud2

    sent = Odometry(12.5, Pose(1.0, 2.0, 0.5, 3.0, 4.0, 0.25, 0.1, 0.0, 0.1, 0.01))
    assert decode_odometry(read(encode_odometry(sent, "map", "body"), OdometryMessage)) == sent
    scan = decode(read(encode_scan(Scan(12.5, np.array([[3.0, 4.0]]), np.array([5.0])), "radar"), PointCloud2))
    assert (scan.points.tolist(), scan.range_rate.tolist()) == ([[3, 4]], [5])
