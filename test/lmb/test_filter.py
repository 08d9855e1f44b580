import math
import tracemalloc

import numpy as np
import pytest

from dclmb_ros import Detections, FilterConfig, InputError, LmbFilter, Pose, RadarModel
from dclmb_ros.lmb import labels
from dclmb_ros.lmb.particles import constant_turn, systematic_resample

DENSITIES = pytest.mark.parametrize("density", ["gaussian", "particle"])
RADAR = RadarModel(clutter_per_scan=2)


def scan(objects, sensor=Pose(), rng=None, doppler=True, model=RADAR):  # noqa: B008
    """Objects are (position, velocity) as complex numbers."""
    place, velocity = np.array(objects, complex).reshape(-1, 2).T
    offset = place - complex(sensor.x, sensor.y)
    noise = rng.normal(size=(3, len(place))) * [[0.25], [math.radians(1)], [0.25]] if rng else np.zeros(3)
    rate = ((velocity - complex(sensor.vx, sensor.vy)) * np.conj(offset / abs(offset))).real + noise[2]
    azimuth = np.angle(offset) - sensor.yaw + noise[1]
    return Detections.from_polar(model, sensor, abs(offset) + noise[0], azimuth, rate if doppler else None)


def follow(motion, density="gaussian", steps=60, sensor=lambda t: Pose(), config=None, **options):
    """The labels, errors and covariances of the confirmed tracks, from the fifth scan on."""
    rng, tracker = np.random.default_rng(0), LmbFilter(config, 7, density)
    names, errors, covariances = [], [], []
    for k in range(1, steps):
        t = k / 10
        velocity = (motion(t + 1e-4) - motion(t - 1e-4)) / 2e-4
        tracker.update(t, scan([(motion(t), velocity)], sensor(t), rng, **options))
        result = tracker.posterior()
        for row in np.flatnonzero(result.existence > 0.5) if k >= 5 else ():
            names.append(result.labels[row])
            errors.append(result.mean[row, :2] - (motion(t).real, motion(t).imag))
            covariances.append(result.covariance[row, :2, :2])
    return names, np.array(errors), np.array(covariances)


MOTIONS = {
    "standing": lambda t: 12 + 5j,
    "walking": lambda t: 10 - 4j + 1.3j * t,
    "braking": lambda t: -30 + 8j + 20 * min(t, 1) + (20 * (b := min(max(t - 1, 0), 2.5)) - 4 * b * b),
    "turning": lambda t: 20 + 8 * np.exp(1j * t),
}


@DENSITIES
@pytest.mark.parametrize("motion", MOTIONS)
def test_follows_an_object_under_one_label(density, motion):
    names, errors, covariances = follow(MOTIONS[motion], density)
    assert len(names) == 55
    assert len(set(names)) == 1
    assert np.hypot(*errors.T).mean() < 0.35
    assert np.mean((errors[:, None] @ np.linalg.solve(covariances, errors[..., None])) < 5.99) > 0.75


@DENSITIES
def test_a_moving_turning_sensor_at_utm_coordinates(density):
    start = Pose(500_000.0, 5_300_000.0, 0.3, 10 * math.cos(0.3), 10 * math.sin(0.3), 0.4)
    names, errors, _ = follow(lambda t: 500_015 + 5_300_020j + 2 * t, density, sensor=start.after)
    assert len(set(names)) == 1
    assert np.hypot(*errors.T).mean() < 0.3


@DENSITIES
def test_works_without_range_rate(density):
    names, errors, _ = follow(MOTIONS["walking"], density, doppler=False)
    assert len(names) >= 53
    assert np.hypot(*errors.T).mean() < 0.4


@DENSITIES
def test_a_miss_updates_existence_by_bayes_rule(density):
    tracker, model = LmbFilter(density=density), RadarModel(detection_probability=0.9, clutter_per_scan=2)
    for k in range(1, 6):
        tracker.update(k / 10, scan([(10, 0)], model=model))
    before = tracker.posterior().existence[0] * math.exp(-0.1 / 10)
    tracker.update(0.6, scan([], model=model))
    detected = 0.9 * (1 - 0.003)  # It may have become hidden.
    assert tracker.posterior().existence[0] == pytest.approx(before * (1 - detected) / (1 - before * detected), 1e-3)


@DENSITIES
def test_out_of_view_a_track_is_not_missed_but_fades(density):
    tracker = LmbFilter(density=density)
    for k in range(1, 11):
        tracker.update(k / 10, scan([(30 + 2 * k, 20)]))
    for k in range(11, 14):
        tracker.update(k / 10, scan([]))
    result = tracker.posterior()
    assert result.missed[0] < 0.3
    assert 0.3 < result.existence[0] < 0.8
    for k in range(14, 35):
        tracker.update(k / 10, scan([]))
    assert len(tracker.posterior()) == 0


@DENSITIES
def test_rim_birth_finds_what_enters_and_not_what_was_there(density):
    config = FilterConfig(birth="rim")
    assert follow(MOTIONS["standing"], density, config=config)[0] == []
    assert len(follow(lambda t: 50 - 6 * t + 3j, density, config=config)[0]) == 55


def test_a_late_scan_is_applied_at_its_own_time():
    tracker = LmbFilter(radars=2)
    for k in range(1, 20):
        for radar, t in enumerate((k / 10, k / 10 - 0.06)):
            tracker.update(t, scan([(5 + 20 * t, 20)]), radar)
    result = tracker.posterior()
    assert result.time == 1.9
    assert result.mean[result.existence > 0.5].tolist() == [pytest.approx([43, 0, 20, 0], abs=0.05)]


def test_hundreds_of_objects():
    rng, tracker, model = np.random.default_rng(3), LmbFilter(), RadarModel(300, sigma_azimuth_deg=0.1)
    place, velocity = rng.uniform(-200, 200, (500, 2)) @ (1, 1j), rng.normal(0, 5, (500, 2)) @ (1, 1j)
    for k in range(1, 6):
        tracker.update(k / 10, scan(np.column_stack((place + velocity * k / 10, velocity)), model=model))
    assert np.count_nonzero(tracker.posterior().existence > 0.5) == 500


def test_an_object_is_born_in_dense_clutter_too():
    narrow = RadarModel(fov_deg=30, clutter_per_scan=50)
    tracker = LmbFilter()
    for k in range(1, 30):
        tracker.update(k / 10, scan([(20, 0)] * (k > 20), model=narrow))
    assert np.count_nonzero(tracker.posterior().existence > 0.5) == 1


@pytest.mark.parametrize("returns_per_object", ["one", "many"])
def test_a_heap_of_returns_takes_bounded_memory_and_spares_the_other_tracks(returns_per_object):
    tracker, model = LmbFilter(FilterConfig(max_tracks=1500)), RadarModel(returns_per_object=returns_per_object)
    tracemalloc.start()
    for k in range(1, 7):
        tracker.update(k / 10, scan([(-20, 0)] + [(20, 0)] * (4999 * (k > 4)), model=model))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500e6
    assert tracker.posterior().existence[0] > 0.99


def test_max_tracks_keeps_the_likeliest():
    tracker = LmbFilter(FilterConfig(max_tracks=3))
    for k in range(1, 5):
        tracker.update(k / 10, scan([(10, 0), *((5 * k + 9j * n, 0) for n in range(1, 5))]))
    result = tracker.posterior()
    assert len(result) == 3
    assert result.mean[result.existence.argmax(), :2] == pytest.approx([10, 0], abs=0.1)


@pytest.mark.parametrize("omega", [0.0, 1e-9, 0.7, -2.0])
def test_constant_turn_is_the_papers_matrix_with_the_time_step(omega):
    dt, state = 0.25, np.array([1.0, 2.0, 3.0, -4.0])
    cloud = np.array([[*state, omega]], np.float32)[..., None]
    constant_turn(cloud, dt)
    sin, cos = math.sin(omega * dt), math.cos(omega * dt)
    a, b = (sin / omega, (1 - cos) / omega) if omega else (dt, 0.0)
    matrix = np.array([[1, 0, a, -b], [0, 1, b, a], [0, 0, cos, -sin], [0, 0, sin, cos]])
    assert cloud[0, :, 0] == pytest.approx([*matrix @ state, omega], abs=1e-5)


def test_resampling_draws_in_proportion():
    weights = np.array([[0.5, 0.0, 0.125, 0.375], [0.0, 0.0, 2.0, 0.0]])
    chosen = systematic_resample(weights, 80, np.random.default_rng(0))
    assert [np.bincount(row, minlength=4).tolist() for row in chosen] == [[40, 0, 10, 30], [0, 0, 80, 0]]


def test_labels_order_by_time_then_vehicle_then_index():
    triples = [(17_600_000_000, 65535, 4095), (17_600_000_001, 1, 7), (17_600_000_001, 2, 0), (17_600_000_001, 2, 1)]
    packed = [labels.pack(*triple) for triple in triples]
    assert packed == sorted(packed)
    assert [labels.unpack(label) for label in np.array(packed, np.int64)] == triples
    assert labels.label_text(packed[1]) == "17600000001-1-7"


def test_a_restarted_filter_reuses_no_label_even_within_one_step():
    before = labels.LabelSource(3).take(1_760_000_000.0, 100)
    after = labels.LabelSource(3).take(1_760_000_000.05, 100)
    assert labels.unpack(before[0]) == (17_600_000_000, 3, 0)
    assert before.max() < after.min()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: LmbFilter(density="kalman"), "density"),
        (lambda: LmbFilter(vehicle_id=70_000), "vehicle_id"),
        (lambda: LmbFilter(FilterConfig(lifetime=0)), "lifetime"),
        (lambda: LmbFilter().update(math.nan, scan([])), "time"),
        (lambda: LmbFilter().update(1.0, scan([]), radar=1), "no radar 1"),
        (lambda: LmbFilter().update(1.0, scan([], model=RadarModel(sigma_range=0))), "sigma_range"),
        (lambda: Detections.from_polar(RADAR, Pose(), [1, 2], [0]), "one length"),
        (lambda: Detections.from_polar(RADAR, Pose(), [math.nan], [0]), "NaN"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
