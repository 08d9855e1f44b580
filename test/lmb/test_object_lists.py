"""Sensors that give objects: their size, class, velocity, covariance and score."""

import numpy as np
import pytest
from point_kit import circling, exact, inside_95, listing, radar, reported

from dclmb_ros import FilterConfig, LmbFilter, RadarModel
from dclmb_ros.lmb.shape import class_names

DENSITIES = pytest.mark.parametrize("density", ["gaussian", "particle"])
MODEL, CAR, HEAVY = RadarModel(), (0, 0, 0.9, 0.1), (0, 0, 0.2, 0.8)


def normal(rng, count):
    return rng.normal(size=(count, 2)) @ (1, 1j)


def shown(tracker):
    posterior = tracker.posterior()
    return posterior, (posterior.existence >= 0.5).nonzero()[0]


@DENSITIES
def test_size_class_and_heading_are_averaged_and_a_box_given_back_to_front_does_no_harm(density):
    rng, tracker = np.random.default_rng(0), LmbFilter(density=density)
    for k in range(1, 30):
        size, yaw = (12.0, 2.5) + rng.normal(size=2) * (1.0, 0.1), 3.1 + np.pi * (k % 4 == 1) + rng.normal() * 0.05
        tracker.update(k / 10, listing(MODEL, [20 + 5j], size=size, yaw=yaw, classes=HEAVY if k % 7 else CAR))
    posterior, (row,) = shown(tracker)
    shape = posterior.shape[row]
    assert (shape["length"], shape["width"]) == pytest.approx((12.0, 2.5), rel=0.06)
    assert abs(np.exp(1j * shape["yaw"]) - np.exp(3.1j)) < 0.08
    assert class_names(posterior.shape)[row] == "heavy"


def test_a_box_without_a_heading_points_where_it_drives_and_what_is_not_told_stays_unknown():
    tracker = LmbFilter()
    for k in range(1, 15):
        velocity = np.array([8j, 0, 5])
        size = [(4.5, 1.8), (4.5, 1.8), (np.nan, np.nan)]
        tracker.update(k / 10, listing(MODEL, [10, -20, 20j] + velocity * k / 10, velocity=velocity, size=size))
    posterior, rows = shown(tracker)
    assert posterior.shape["yaw"][rows] == pytest.approx([np.pi / 2, np.nan, np.nan], abs=0.02, nan_ok=True)
    assert posterior.shape["length"][rows] == pytest.approx([4.5, 4.5, np.nan], nan_ok=True)
    assert class_names(posterior.shape[rows]) == ["unknown"] * 3


@DENSITIES
def test_a_velocity_across_the_line_of_sight_is_known_at_once(density):
    tracker = LmbFilter(density=density)
    for k in (1, 2):
        tracker.update(k / 10, listing(MODEL, [40 + 1.5j * k], velocity=np.array([15j])))
    posterior, (row,) = shown(tracker)
    assert posterior.mean[row, 2:] == pytest.approx([0, 15], abs=0.3)


@DENSITIES
def test_a_velocity_counts_only_where_its_covariance_says_it_is_known(density):
    tracker, forward_only = LmbFilter(density=density), np.diag([0.04, 1e6])
    for k in range(1, 20):
        place, told = np.array([20, -20]) + (2 + 3j) * k / 10, np.array([2, complex(np.nan, np.nan)])
        tracker.update(k / 10, listing(MODEL, place, velocity=told, velocity_covariance=forward_only))
    posterior, rows = shown(tracker)
    assert posterior.mean[rows, 2:] == pytest.approx(np.array([[2, 3], [2, 3]]), abs=0.7)


@DENSITIES
@pytest.mark.parametrize("correlation", [0.0, 0.7, 0.97])
def test_the_covariance_stays_honest_however_long_a_sensors_errors_last(density, correlation):
    rng, tracker, inside = np.random.default_rng(1), LmbFilter(FilterConfig(particles=500), density=density), []
    error = normal(rng, 24)
    for k in range(1, 80):
        place, velocity = circling(k / 10)
        error = correlation * error + np.sqrt(1 - correlation**2) * normal(rng, 24)
        told = {"position_covariance": 0.25 * np.eye(2), "velocity_covariance": 0.09 * np.eye(2)}
        tracker.update(
            k / 10, listing(MODEL, place + 0.5 * error[:12], True, velocity=velocity + 0.3 * error[12:], **told)
        )
        if k > 20:
            inside.append(inside_95(tracker.posterior(), place))
    posterior, rows = shown(tracker)
    assert len(rows) == 12
    assert np.mean(inside) > 0.88
    assert posterior.covariance[rows, 0, 0].mean() < 0.45


@pytest.mark.parametrize("value", [0.0, -1.0, np.nan, np.inf, 1e30, 1e-30])
def test_attributes_that_make_no_sense_lose_no_object(value):
    tracker, matrix = LmbFilter(), np.full((2, 2), value)
    for k in range(1, 15):
        told = {"size": value, "yaw": value, "position_covariance": matrix, "velocity_covariance": matrix}
        tracker.update(k / 10, listing(MODEL, [10 + k / 10], True, velocity=np.ones(1), **told))
    posterior, (row,) = shown(tracker)
    assert posterior.mean[row] == pytest.approx([11.4, 0, 1, 0], abs=0.05)
    assert np.linalg.eigvalsh(posterior.covariance).min() > 0
    assert not np.isinf(posterior.shape.view(float)).any()


def scored(true, false, lasting):
    """The objects and the lasting false detections that are reported, of 12 and 3."""
    rng, tracker = np.random.default_rng(2), LmbFilter()
    for k in range(1, 40):
        place = np.concatenate((circling(k / 10)[0], np.array([5, 5j, -5])[:lasting], 15 * normal(rng, 3)))
        score = np.where(np.arange(len(place)) < 12, true, false) * rng.uniform(0.85, 1.15, len(place))
        tracker.update(k / 10, listing(MODEL, place + 0.1 * normal(rng, len(place)), score=score))
    places = reported(tracker.posterior())
    return np.count_nonzero(abs(places) > 6), np.count_nonzero(abs(places) < 6)


@pytest.mark.parametrize(("true", "false"), [(0.8, 0.3), (0.4, 0.2), (0.2, 0.08)])
def test_on_any_scale_a_lasting_detection_with_the_score_of_clutter_is_left_out(true, false):
    assert scored(true, false, 3) == (12, 0)


@pytest.mark.parametrize("score", [0.0, 0.3, 1.0, np.nan])
def test_a_score_that_tells_nothing_hides_nothing(score):
    assert scored(score, score, 0) == (12, 0)


def spreads(sigma, score=0.7, **told):
    """The standard deviation that each of 12 tracks claims, after detections with this noise and score."""
    rng, tracker = np.random.default_rng(7), LmbFilter()
    for k in range(1, 100):
        place = circling(k / 10)[0]
        tracker.update(k / 10, listing(MODEL, place + sigma * normal(rng, 12), score=score, **told))
    posterior, rows = shown(tracker)
    assert len(rows) == 12
    rows = rows[abs(place[:, None] - reported(posterior)).argmin(1)]
    return np.sqrt(np.trace(posterior.covariance[rows, :2, :2], axis1=1, axis2=2) / 2)


EVERY_OTHER = np.arange(12) % 2 == 0


@pytest.mark.parametrize(("sigma", "least", "most"), [(0.4, 2.0, 5.0), (0.1, 0.8, 1.25)])
def test_a_low_score_widens_a_track_if_such_detections_scatter_more(sigma, least, most):
    claimed = spreads(np.where(EVERY_OTHER, sigma, 0.1), np.where(EVERY_OTHER, 0.55, 0.9))
    assert least < claimed[EVERY_OTHER].mean() / claimed[~EVERY_OTHER].mean() < most


@pytest.mark.parametrize(("power", "least", "most"), [(0, 0.8, 1.25), (2, 2.0, 5.0)])
def test_far_tracks_are_vaguer_only_if_far_detections_are(power, least, most):
    claimed = spreads(0.15 * (np.linspace(16, 38, 12) / 27) ** power)
    assert least < claimed[-3:].mean() / claimed[:3].mean() < most


def test_a_stated_covariance_holds_whatever_the_score():
    sigma, score = np.where(EVERY_OTHER, 0.3, 0.1), np.where(EVERY_OTHER, 0.55, 0.9)
    claimed = spreads(sigma, score, position_covariance=0.09 * np.eye(2))
    assert claimed[EVERY_OTHER].mean() == pytest.approx(claimed[~EVERY_OTHER].mean(), rel=0.1)


def test_the_steadier_of_two_detectors_claims_the_smaller_error():
    assert spreads(0.05).mean() < 0.7 * spreads(0.25).mean()


@DENSITIES
def test_a_box_that_jumps_along_its_object_stays_with_its_track(density):
    rng, tracker, labels = np.random.default_rng(8), LmbFilter(FilterConfig(particles=500), density=density), set()
    for k in range(1, 80):
        place = circling(k / 10)[0]
        jump = 1.6 * place / abs(place) * (k > 30) * ((k + np.arange(12)) % 12 < 2)
        tracker.update(k / 10, listing(MODEL, place + jump + 0.05 * normal(rng, 12), score=0.8))
        posterior, rows = shown(tracker)
        if k > 30:
            assert len(rows) == 12
            labels.update(posterior.labels[rows])
    assert len(labels) == 12


def test_a_radar_that_tracks_one_object_twice_gives_one_track():
    tracker = LmbFilter()
    for k in range(1, 20):
        place = np.array([20, 20.05 + 0.1j, 30, 30 + 0.8j]) + k / 10
        tracker.update(k / 10, listing(MODEL, place, True, velocity=np.ones(4)))
    assert len(reported(tracker.posterior())) == 3


@DENSITIES
def test_a_list_and_a_radar_on_one_vehicle_share_their_tracks(density):
    """The list sees the first eight objects, the radar the last eight."""
    rng, tracker = np.random.default_rng(3), LmbFilter(FilterConfig(particles=500), density=density, radars=2)
    for k in range(1, 50):
        tracker.update(k / 10, radar(MODEL, rng, *(part[4:] for part in circling(k / 10)), clutter=5), 0)
        place = circling(k / 10 + 0.04)[0]
        tracker.update(k / 10 + 0.04, listing(MODEL, place[:8] + 0.1 * normal(rng, 8), score=0.8, classes=CAR), 1)
    posterior, rows = shown(tracker)
    nearest = abs(place[:, None] - reported(posterior)).argmin(1)
    assert sorted(nearest) == list(range(len(rows))) == list(range(12))
    assert class_names(posterior.shape[rows[nearest]]) == ["car"] * 8 + ["unknown"] * 4


@DENSITIES
@pytest.mark.parametrize("list_from", [1, 15])
def test_a_listed_lorry_takes_the_many_returns_of_another_radar(density, list_from):
    rng, tracker = np.random.default_rng(1), LmbFilter(density=density, radars=2)
    many, counts = RadarModel(returns_per_object="many"), []
    for k in range(1, 45):
        centre = 15 + 6j + 0.5 * k
        faces = np.append(rng.uniform(-6, 6, 4) - 1.25j, -6 + 1j * rng.uniform(-1.25, 1.25, 3))
        tracker.update(k / 10, exact(many, centre + faces + 0.15 * normal(rng, 7), np.full(7, 5.0)), 0)
        if k >= list_from:
            told = {"size": (12.0, 2.5), "yaw": 0.0, "classes": HEAVY, "score": 0.9}
            tracker.update(k / 10, listing(MODEL, centre + 0.1 * normal(rng, 1), **told), 1)
        posterior, rows = shown(tracker)
        counts.append(len(rows))
    assert counts[-20:] == [1] * 20
    assert abs(reported(posterior)[0] - centre) < 0.4
    assert posterior.shape["length"][rows[0]] == pytest.approx(12.0)


@DENSITIES
def test_a_radars_point_on_the_rear_and_a_lists_centre_are_one_car_under_one_label(density):
    rng, tracker, labels = np.random.default_rng(5), LmbFilter(density=density, radars=2), set()
    for k in range(1, 40):
        centre = np.array([40 + 3j - 0.3 * k])
        tracker.update(k / 10, radar(MODEL, rng, centre - 2.2, np.full(1, -3.0), chance=1.0), 0)
        if k >= 15:
            tracker.update(k / 10, listing(MODEL, centre + 0.1 * normal(rng, 1), size=(4.5, 1.8), yaw=0.0), 1)
        posterior, rows = shown(tracker)
        labels.update(posterior.labels[rows])
    assert len(labels) == 1
    assert abs(reported(posterior) - centre) < 0.3
    assert posterior.radars[0].sigma_range == pytest.approx(0.25, rel=0.3)


@DENSITIES
@pytest.mark.filterwarnings("error")
def test_any_mixture_of_sensors_and_attributes_gives_a_valid_posterior(density):
    rng, tracker = np.random.default_rng(6), LmbFilter(FilterConfig(particles=100), density=density, radars=3)
    models = MODEL, RadarModel(200.0, 40.0, sigma_range=0.05), RadarModel(returns_per_object="many")
    for k in range(1, 240):
        count, sensor = rng.choice([0, 1, 12, 12]), k % 3
        place, velocity = (part[:count] for part in circling(k / 30))
        told = {"score": rng.random(count), "yaw": rng.normal(size=count), "size": 9 * rng.random((count, 2))}
        told |= {"classes": rng.dirichlet(np.ones(4), count), "velocity": velocity.copy()}
        told |= {f"{part}_covariance": rng.random((count, 1, 1)) * np.eye(2) for part in ("position", "velocity")}
        for values in told.values():
            values[rng.random(count) < 0.2] = np.nan
        told = {name: values for name, values in told.items() if rng.random() < 0.6}
        scan = listing(models[sensor], place + 0.2 * normal(rng, count), rng.random() < 0.5, **told)
        tracker.update(k / 30, scan, sensor)
        posterior = tracker.posterior()
        assert np.isfinite(posterior.mean).all() and np.isfinite(posterior.radars).all()
        assert ((posterior.existence >= 0) & (posterior.existence <= 1)).all()
        assert (np.linalg.eigvalsh(posterior.covariance) > 0).all()
        assert (posterior.shape["classes"].sum(1) < 1 + 1e-9).all()
