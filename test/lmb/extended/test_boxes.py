import numpy as np
import pytest
from street import CAR, LORRY, PERSON, Body, Street, found, labels_on, mean_count, rows_on

from dclmb_ros import FilterConfig
from dclmb_ros.lmb.shape import class_names


@pytest.mark.parametrize("body_share", [0.0, 0.4, 1.0])
@pytest.mark.parametrize(
    ("size", "speed", "returns", "kind"),
    [(LORRY, 16, 7, "heavy"), (CAR, 16, 3, "car"), (1.8 + 0.6j, 5, 2, "cycle"), (PERSON, 1.4, 1.5, "pedestrian")],
)
def test_a_road_user_is_one_track_of_its_size_and_class(size, speed, returns, kind, body_share):
    body = Body(20 + 7j, speed + 0j, size, returns)
    results = Street([body], speed=0.8 * speed, body_share=body_share).drive(4)[20:]
    assert found(results, body, within=0.6 + size.real / 15) > 0.9
    assert mean_count(results) < 1.2
    shape = results[-1].shape[rows_on(results[-1], body)]
    assert class_names(shape) == [kind]
    assert shape["length"] == pytest.approx(size.real, rel=0.2, abs=0.3)
    assert shape["yaw"] == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("body_share", [0.0, 0.5, 1.0])
def test_the_covariance_holds_the_doubt_about_the_far_end(body_share):
    lengths = 3.8, 4.4, 5.0, 6.0, 12.0
    bodies = [Body(25 + 7j * (k - 2), 20 + 0.5 * k + 0j, length + 1.9j) for k, length in enumerate(lengths)]
    distances = []
    for posterior in Street(bodies, speed=20, body_share=body_share).drive(5)[3:]:
        for body in bodies:
            for row in rows_on(posterior, body, within=5)[:1]:
                centre = body.at(posterior.time)[0]
                error = posterior.mean[row, :2] - (centre.real, centre.imag)
                distances.append(error @ np.linalg.solve(posterior.covariance[row, :2, :2], error))
    assert len(distances) > 200
    assert np.mean(np.array(distances) < 5.99) > 0.85
    assert np.mean(distances) > 0.5


@pytest.mark.parametrize("people", [1, 2])
@pytest.mark.parametrize("returns", [1.3, 4])
def test_people_abreast_are_as_many_tracks_as_people(people, returns):
    walkers = [Body(9 + (2 + 0.9 * k) * 1j, 1.3 + 0j, PERSON, returns) for k in range(people)]
    results = Street(walkers).drive(5)[20:]
    assert mean_count(results) == pytest.approx(people, abs=0.15)
    assert all(found(results, walker, within=0.45) > 0.8 for walker in walkers)


def test_a_car_that_turns_at_a_junction_stays_one_track():
    car = Body(14 + 8j, -4j, turn=0.45)
    runs = [Street([car]).drive(4, seed)[10:] for seed in range(4)]
    assert np.mean([found(results, car, within=2) for results in runs]) > 0.9
    assert np.mean([len(labels_on(results, car, within=2)) for results in runs]) < 1.5
    assert np.mean([mean_count(results) for results in runs]) < 1.1


@pytest.mark.parametrize(
    ("street", "options"),
    [({}, {"density": "particle"}), ({}, {"radars": 4}), ({"doppler": False}, {})],
    ids=["particles", "four radars out of step", "no Doppler"],
)
def test_passing_traffic_is_followed(street, options):
    bodies = [Body(15 + 3.5j, 24 + 0j), Body(35 - 3.5j, 17 + 0j, LORRY, 7)]
    results = Street(bodies, speed=20, **street).drive(4, **options)[20:]
    assert all(found(results, body) > 0.9 for body in bodies)
    assert mean_count(results) < 2.2


@pytest.mark.parametrize(("returns", "clutter"), [(70, 5), (7, 300)], ids=["imaging radar", "dense clutter"])
def test_a_lorry_seen_from_behind_becomes_one_box_in_its_place(returns, clutter):
    lorry = Body(35 - 3.5j, 17 + 0j, LORRY, returns)
    runs = [Street([lorry], speed=20, clutter=clutter).drive(4, seed)[25:] for seed in range(3)]
    assert np.mean([found(results, lorry, within=2) for results in runs]) > 0.85


def test_with_birth_at_the_rim_only_what_enters_is_found():
    inside, entering = Body(20 + 5j, 5 + 0j), Body(72 - 5j, -10 + 0j)
    results = Street([inside, entering]).drive(3, config=FilterConfig(birth="rim"))[15:]
    assert (found(results, inside), found(results, entering)) == (0, 1)
