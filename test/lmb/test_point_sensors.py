"""What the filter learns of a radar that gives one return per object, and what it leaves out."""

from dataclasses import replace

import numpy as np
import pytest
from point_kit import circling, inside_95, radar, reported

from dclmb_ros import FilterConfig, LmbFilter, Pose, RadarModel
from dclmb_ros.lmb.detections import Attributes


def watch(model, density="gaussian", scans=120, **true):
    rng, tracker, inside = np.random.default_rng(1), LmbFilter(FilterConfig(particles=500), density=density), []
    for k in range(1, scans):
        place, velocity = circling(k / 10)
        tracker.update(k / 10, radar(model, rng, place, velocity, **true))
        if k > scans / 2:
            inside.append(inside_95(tracker.posterior(), place))
    return tracker.posterior(), np.mean(inside)


@pytest.mark.parametrize(
    ("sigmas", "chance", "clutter"),
    [((0.08, 0.4, 0.1), 0.97, 2.0), ((0.7, 2.0, 0.7), 0.65, 25.0)],
    ids=["fine", "poor"],
)
def test_what_is_left_out_is_learned(sigmas, chance, clutter):
    posterior, inside = watch(RadarModel(), sigmas=sigmas, chance=chance, clutter=clutter)
    (estimate,) = posterior.radars
    assert (estimate.sigma_range, estimate.sigma_azimuth_deg) == pytest.approx(sigmas[:2], rel=0.15)
    assert estimate.sigma_range_rate == pytest.approx(sigmas[2], rel=0.35)
    assert estimate.detection_probability == pytest.approx(chance, abs=0.05)
    assert estimate.clutter_per_scan == pytest.approx(clutter, rel=0.2)
    assert posterior.sectors[0].detection_probability == estimate.detection_probability
    assert len(reported(posterior)) == 12
    assert 0.88 < inside < 0.995


def test_particles_learn_that_a_radar_is_poor():
    posterior, _ = watch(RadarModel(), "particle", 60, sigmas=(0.6, 2.0, 0.25), chance=0.75)
    assert posterior.radars[0][1:3] == pytest.approx((0.6, 2.0), rel=0.25)
    assert posterior.radars[0].detection_probability == pytest.approx(0.75, abs=0.07)


def test_what_is_stated_is_kept():
    model = RadarModel(sigma_range=0.25, detection_probability=0.9, clutter_per_scan=10.0)
    (estimate,) = watch(model, scans=60, sigmas=(0.1, 0.4, 0.25), chance=1.0)[0].radars
    assert (estimate.sigma_range, estimate.detection_probability, estimate.clutter_per_scan) == (0.25, 0.9, 10.0)
    assert estimate.sigma_azimuth_deg == pytest.approx(0.4, rel=0.2)


def test_after_calm_traffic_a_hard_stop_is_still_followed():
    rng, tracker, model = np.random.default_rng(2), LmbFilter(), RadarModel(120.0)
    start, errors, labels = -100 + 6j * np.arange(-5, 6) + 3j, [], set()
    for k in range(1, 130):
        braking = np.clip(k / 10 - 10, 0, 1.5) * (np.arange(11) == 3)
        time = np.where(braking > 0, 10 + braking, k / 10)
        place, velocity = start + 12 * time - 4 * braking**2, 12 - 8 * braking
        tracker.update(k / 10, radar(model, rng, place, velocity, sigmas=(0.25, 0.3, 0.25), chance=1.0))
        posterior = tracker.posterior()
        if k > 95:
            errors.append(abs(reported(posterior) - place[3]))
            labels.add(posterior.labels[posterior.existence >= 0.5][errors[-1].argmin()])
    assert max(error.min() for error in errors) < 0.7
    assert len(labels) == 1


def drive(world, model=RadarModel(80.0), speed=20.0, scans=50, classes=None):  # noqa: B008
    """The reported places relative to the radar, from the second second on. `world` gives them over the ground."""
    rng, tracker, shown = np.random.default_rng(3), LmbFilter(), []
    for k in range(1, scans):
        sensor = Pose(speed * k / 10, vx=speed)
        scan = radar(model, rng, *map(np.array, world(k / 10, rng)), sensor, (0.2, 0.5, 0.15), clutter=2)
        if classes:
            scan = replace(scan, attributes=Attributes(classes=np.tile(classes, (len(scan), 1))))
        tracker.update(k / 10, scan)
        shown.append(reported(tracker.posterior()) - sensor.x)
    return shown[10:]


def share_near(shown, place, distance=1.5):
    return np.mean([(abs(places - place) < distance).any() for places in shown])


RAILS = np.concatenate([np.arange(-80.0, 200.0, 2.0) + side for side in (-6j, 9j)])


def test_rails_and_their_mirror_images_are_left_out_but_a_stalled_car_is_not():
    def world(time, rng):
        car = 25 + 20 * time + 3.5j
        images = [car.real + 14.5j, car.real - 15.5j] if rng.random() < 0.7 else []
        return [*RAILS, 75 - 3.4j, car, *images], [*0 * RAILS, 0, 20, *[20] * len(images)]

    shown = drive(world)
    assert share_near(shown, 25 + 3.5j) == 1
    assert np.mean([(abs(places.imag + 3.4) < 1).any() for places in shown]) > 0.9
    assert np.mean([len(places) for places in shown]) < 2.6


@pytest.mark.parametrize("lanes", [1, 3])
def test_a_queue_that_stood_from_the_start_is_no_structure(lanes):
    cars = np.concatenate([12 + 2.0 * lane + 6.5 * np.arange(10) + 3.5j * lane for lane in range(lanes)])
    shown = drive(lambda *_: (cars, 0 * cars), speed=0.0)
    assert np.mean([len(places) for places in shown]) > 0.97 * len(cars)


def test_what_a_list_calls_a_road_user_is_no_structure():
    people = 10 + 1.5 * np.arange(30) + 5j
    assert len(drive(lambda *_: (people, 0 * people), speed=0.0, scans=20)[-1]) < 5
    assert len(drive(lambda *_: (people, 0 * people), speed=0.0, scans=20, classes=(1, 0, 0, 0))[-1]) >= 29


@pytest.mark.parametrize(("pace", "chance"), [(1.0, 1.0), (0.0, 0.55)])
def test_a_second_bounce_is_left_out(pace, chance):
    def world(time, rng):
        times = np.array([1, 2] if rng.random() < chance else [1])
        return 20 * time + times * (9 + pace * time + 2j), 20 + times * pace

    assert np.mean([len(places) for places in drive(world)]) < 1.15


def test_an_evenly_spaced_convoy_is_not_taken_for_second_bounces():
    shown = drive(lambda time, _: (20 * time + np.array([15, 30, 45]), np.full(3, 20)), scans=70)
    assert min(share_near(shown[20:], gap) for gap in (15, 30, 45)) > 0.95


def test_someone_who_walks_across_the_line_of_sight_has_moved_and_a_post_has_not():
    rng, tracker, velocity = np.random.default_rng(4), LmbFilter(), np.array([1.4j, 0, 0, 0])
    for k in range(1, 41):
        tracker.update(k / 10, radar(RadarModel(), rng, [35 - 3j, -35, 45j, -10j] + velocity * k / 10, velocity))
    posterior = tracker.posterior()
    assert posterior.mean[posterior.moved, 0] == pytest.approx([35], abs=0.5)
    assert len(reported(posterior)) == 4


def test_posts_that_are_often_missed_are_a_row_too():
    posts = np.arange(-80.0, 200.0, 4.0) - 6j

    def world(time, rng):
        seen = posts[rng.random(len(posts)) < 0.85]
        return [*seen, 25 + 20 * time], [*0 * seen, 20]

    shown = drive(world)
    assert share_near(shown, 25) > 0.95
    assert np.mean([len(places) for places in shown]) < 3


def test_a_heading_that_drifts_sets_no_post_walking():
    rng, tracker, posts = np.random.default_rng(5), LmbFilter(), np.array([30, -35j, 25 + 25j, -40])
    for k in range(1, 60):
        tracker.update(k / 10, radar(RadarModel(), rng, posts * np.exp(0.003j * k), 0 * posts))
    assert len(reported(tracker.posterior())) == 4
    assert not tracker.posterior().moved.any()
