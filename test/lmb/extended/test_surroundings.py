import numpy as np
import pytest
from street import LORRY, PERSON, POST, Body, Street, found, labels_on, mean_count, reported, rows_on

RAILS = (-7.0, 6.0)


def test_rails_are_no_tracks_but_a_stalled_car_and_a_post_are():
    car, post = Body(62 - 4.5j), Body(55 + 2j, size=POST, returns=1)
    results = Street([car, post], speed=12, rails=RAILS).drive(4)[15:]
    assert found(results, car) > 0.9
    assert found(results, post) > 0.9
    assert mean_count(results) < 2.5
    bare = Street([car, post], speed=12).drive(4)[15:]
    assert sum(map(len, results)) < 1.5 * sum(map(len, bare))


@pytest.mark.parametrize("lane", [0.0, 3.5])
def test_a_standing_queue_is_a_track_for_each_car(lane):
    queue = [Body(38 + 6.5 * k + 1j * lane, returns=4) for k in range(6)]
    results = Street(queue, speed=6, rails=(-7.0,), body_share=0.5).drive(5)[25:]
    assert np.mean([found(results, car) for car in queue]) > 0.9
    assert all(len(labels_on(results, car)) == 1 for car in queue)
    assert mean_count(results) < 6.5


@pytest.mark.parametrize("rcs", [False, True])
def test_images_in_a_rail_are_left_out_and_oncoming_traffic_beyond_it_is_not(rcs):
    traffic = [Body(25 + 0j, 21 + 0j), Body(42 + 3j, 23 + 0j), Body(-20 + 3j, 24 + 0j)]
    oncoming = Body(150 + 13j, -20 + 0j)
    results = Street([*traffic, oncoming], speed=20, rails=RAILS, mirror=6.0, rcs=rcs).drive(5)
    assert all(found(results[10:], car) > 0.9 for car in traffic)
    assert found(results[28:], oncoming, within=2) > 0.9
    assert mean_count(results[28:]) < 4.3


@pytest.mark.parametrize("seed", range(3))
def test_a_pedestrian_who_steps_out_of_the_verge_is_reported_within_half_a_second(seed):
    walker = Body(42 - 9.5j, 1.5j, PERSON, 1.5, rcs=-5, since=2.5)
    results = Street([walker], speed=8, rails=RAILS, rcs=True).drive(4, seed)
    assert found(results[29:], walker) > 0.9


def test_a_faint_motorcycle_in_the_own_lane_is_reported():
    rider, cars = Body(25 + 0j, 22 + 0j, 2.1 + 0.8j, 1.5, rcs=0), [Body(45 + 3j, 18 + 0j), Body(-25 + 3j, 24 + 0j)]
    results = Street([rider, *cars], speed=20, rails=RAILS, rcs=True).drive(4)[10:]
    assert found(results, rider, within=2) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_a_weak_lorry_in_the_rail_is_left_out_and_one_beside_it_is_not(seed):
    lorry, image = Body(35 + 1.5j, 22 + 0j, LORRY, 6), Body(35 + 5.9j, 22 + 0j, LORRY, 4, rcs=2)
    results = Street([lorry, image], speed=20, rails=RAILS, rcs=True).drive(4, seed)[15:]
    assert found(results, lorry, within=3) > 0.9
    assert mean_count(results) < 1.2
    beside, car = Body(35 + 4.2j, 22 + 0j, LORRY, 6), Body(35 + 0.5j, 22 + 0j)
    assert found(Street([beside, car], speed=20, rails=RAILS, rcs=True).drive(4, seed)[15:], beside, within=3) > 0.9


def test_slow_returns_along_a_rail_are_seldom_a_lorry():
    street = Street([Body(45 - 7j, 1.8 + 0j, 14 + 2.5j, 5)], speed=10, rails=RAILS)
    assert np.mean([mean_count(street.drive(4, seed)[15:]) for seed in range(3)]) < 0.6


def test_a_second_bounce_is_left_out():
    car, bounce = Body(8 + 0j, 13 + 0j), Body(14 + 0j, 16 + 0j, rcs=0)
    last = Street([car, bounce], speed=10, rcs=True).drive(3)[-1]
    assert list(reported(last)) == list(rows_on(last, car)) != []


def test_a_parked_car_stands_still_and_one_who_crosses_the_line_of_sight_has_moved():
    car, post, walker = Body(45 + 6j), Body(40 - 9j, size=POST, returns=1), Body(35 - 3j, 1.4j, PERSON, 1.5)
    results = Street([car, post, walker], speed=5).drive(3.5)
    assert np.mean([np.hypot(*p.mean[rows_on(p, car)[0], 2:]) for p in results[15:]]) < 0.1
    assert np.mean([p.mean[rows_on(p, walker)[0], 3] for p in results[10:]]) == pytest.approx(1.4, abs=0.4)
    assert [bool(results[-1].moved[rows_on(results[-1], body)[0]]) for body in (car, post, walker)] == [0, 0, 1]


def test_a_car_from_a_side_street_is_reported_while_it_is_still_beyond_the_walls():
    car = Body(45 - 48j, 9j)
    results = Street([car, Body(30 + 0j, 8 + 0j)], speed=8, rails=(-14.0, -4.0, 6.0), rcs=True).drive(3.5)[12:]
    assert found(results, car, within=2) > 0.9
