from dataclasses import replace

import numpy as np
import pytest
from fleet_kit import Network, Run, driver, posterior, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from dclmb_ros import Pose, fuse
from dclmb_ros.fusion import grouping
from dclmb_ros.fusion.picture import NO_MEMBER
from dclmb_ros.lmb.labels import pack, unpack

IDS = [1, 2, 3, 4, 5]
RING = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1), (1, 3)]
PLACES = {i: (25 * np.cos(i), 25 * np.sin(i)) for i in IDS}


def views(seed, time):
    """Each vehicle's noisy view of some of twelve objects."""
    objects = np.random.default_rng(seed).uniform(-15, 15, (12, 2))
    for i in IDS:
        rng = np.random.default_rng([seed, i])
        seen = objects[rng.random(12) < 0.7]
        noise = np.random.default_rng([seed, i, round(time * 10)]).normal(0, 0.2, seen.shape)
        yield posterior(i, time, seen + noise, rng.uniform(0.3, 1.0, len(seen)), at=PLACES[i])


def history(seed, rounds=3, **options):
    network = Network(IDS, RING, consensus={"rounds": rounds})
    pictures = [p for time in (1.0, 1.1, 1.2, 1.3) for p in network.step(time, views(seed, time), **options).values()]
    return [(p.labels.tolist(), p.existence.tolist(), p.mean.tolist(), p.covariance.tolist()) for p in pictures]


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.randoms(use_true_random=False))
def test_order_duplicates_and_old_copies_change_nothing(seed, random):
    past = {i: [] for i in IDS}

    def scramble(receiver, messages):
        past[receiver] += messages
        copies = messages + random.sample(past[receiver], min(len(past[receiver]), 4))
        random.shuffle(copies)
        return copies

    assert history(seed, deliver=scramble) == history(seed)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(3, 8))
def test_extra_rounds_change_nothing(seed, rounds):
    assert history(seed, rounds) == history(seed, 2)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0.03, 0.95), st.integers(2, 8))
def test_a_ghost_gains_no_existence_by_circulating(existence, rounds):
    network = Network(IDS, RING, consensus={"rounds": rounds, "report_existence": 0.01})
    for time in (1.0, 1.1, 1.2, 1.3, 1.4):
        own = [posterior(i, time, [(0, 0)] * (i == 1), existence, at=PLACES[i], sees=False) for i in IDS]
        for picture in network.step(time, own).values():
            assert picture.existence.tolist() == [pytest.approx(existence, abs=0.016)]  # the wire's resolution


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([0.0, 0.3]))
def test_a_departed_object_is_gone_everywhere_within_a_second(seed, loss):
    vehicles = {f"v{i}": unit(i, 60 * i) for i in range(4)}
    run = Run(vehicles, {"car": [[0, -20, 5], [1.5, -10, 5]]}, duration=3, seed=seed, link={"loss": loss})
    assert any(len(run.rows("v3", k, "car")) for k in range(10, 16))
    for name in vehicles:
        for k in range(25, 31):
            assert not (np.hypot(*(run.steps[name, k].fused.mean[:, :2] - (-5, 5)).T) < 10).any()


def test_states_combine_by_information():
    first = posterior(1, 1.0, [(10, 0)], covariance=np.diag([0.01, 1.0, 1.0, 1.0])[None])
    second = posterior(2, 1.0, [(11, 1)], at=(11, 20), covariance=np.diag([1.0, 0.01, 1.0, 1.0])[None])
    picture = fuse([first, second, second])
    assert picture.mean[0, :2] == pytest.approx([10.01, 0.99], abs=0.005)
    assert 0.009 < picture.covariance[0, 0, 0] < 0.013
    assert picture.support.tolist() == [(1, 2)]


def test_a_pose_error_is_added_and_grows_with_range():
    uncertain = replace(posterior(1, 1.0, [(40, 0)]), pose=Pose(var_x=0.16, var_y=0.16, var_yaw=1e-4))
    assert np.diag(fuse([uncertain]).covariance[0])[:2] == pytest.approx([0.2, 0.36], abs=0.005)


def test_contributions_are_aligned_in_time():
    picture = fuse([posterior(1, 1.0, [(10, 0, 20, 0)]), posterior(2, 1.25, [(15, 0, 20, 0)], at=(0, 9))])
    assert picture.mean[:, 0].tolist() == [pytest.approx(15, abs=0.02)]


def test_what_one_radar_tells_apart_never_merges():
    pair = [(10, 0), (10, 0.3)]
    assert len(fuse([posterior(1, 1.0, pair), posterior(2, 1.0, [(10, 0.15)]), posterior(3, 1.0, pair)])) == 2


def test_the_assignment_is_optimal():
    rng = np.random.default_rng(0)
    first, second = (rng.random((40, 50)) < 0.08).nonzero()
    gain = rng.uniform(-2, 10, len(first))
    chosen, table = grouping.assign(first, second, gain), np.zeros((40, 50))
    table[first, second] = np.maximum(gain, 0)
    assert gain[chosen].sum() == pytest.approx(table[linear_sum_assignment(table, maximize=True)].sum())
    assert len(set(first[chosen])) == len(set(second[chosen])) == len(chosen) > 25


def test_objects_at_one_place_with_different_velocities_stay_apart():
    assert len(fuse([posterior(1, 1.0, [(10, 0, 5, 0)]), posterior(2, 1.0, [(10, 0, -5, 0)])])) == 2


def test_weak_agreeing_tracks_confirm_early():
    weak = [posterior(i, 1.0, [(5, 0.1 * i)], 0.03, at=PLACES[i], sigma=0.4, born=9) for i in (1, 2)]
    assert (len(fuse(weak[:1])), len(fuse(weak))) == (0, 1)


def test_agreement_does_not_lift_a_suspected_ghost():
    suspected = [posterior(i, 5.0, [(5, 0.1 * i)], 0.4, at=PLACES[i], sigma=0.4) for i in IDS]
    assert len(fuse(suspected)) == 0


@pytest.mark.parametrize(
    ("track", "stays"),
    [
        ({"existence": 0.999}, True),
        ({"existence": 0.7}, False),
        ({"existence": 0.7, "missed": np.array([4.6]), "unseen_for": np.array([0.2])}, False),
    ],
)
def test_watchers_that_see_nothing_end_only_what_is_weak_or_coasting(track, stays):
    own = posterior(1, 1.0, [(0, 0)], at=PLACES[1], **track)
    assert len(fuse([own, *(posterior(i, 1.0, [], at=PLACES[i]) for i in (2, 3, 4))])) == stays
    assert len(fuse([own, *(posterior(i, 1.0, [], at=PLACES[i], sees=False) for i in (2, 3, 4))])) == 1


def test_the_oldest_label_wins_and_outlives_its_giver():
    network = Network([1, 2])
    for k in range(10, 40):
        own = [posterior(2, k / 10, [(5, 0)], at=(9, 9), born=8)] + [posterior(1, k / 10, [(5, 0)], born=3)] * (k < 14)
        picture = network.step(k / 10, own)[2]
        assert picture.labels.tolist() == [pack(3, 1, 0)]
    assert picture.support.tolist() == [(2,)]


def test_objects_that_part_get_a_label_each():
    network = Network([1, 2])
    for k in range(10, 20):
        own = [posterior(1, k / 10, [(5, 0)]), posterior(2, k / 10, [(5 if k < 14 else 15, 0)], at=(9, 9), born=2)]
        pictures = network.step(k / 10, own)
    assert pictures[1].labels.tolist() == pictures[2].labels.tolist() == [pack(1, 1, 0), pack(2, 2, 0)]


@pytest.mark.parametrize("gap", [-20, 8])
def test_a_label_survives_the_hand_over(gap):
    vehicles = {"a": unit(1, 0, max_range=30), "b": unit(2, 60 + gap, max_range=30)}
    run = Run(vehicles, {"car": [[0, 10, 3], [5, 85, 3]]}, duration=4)
    labels = run.labels("a", "car", range(5, 41)) | run.labels("b", "car", range(5, 41))
    assert [unpack(label)[1] for label in labels] == [1]
    assert run.steps["a", 40].fused.support[run.rows("a", 40, "car")].tolist() == [(2,)]


@pytest.mark.parametrize("sees_pedestrian", [True, False])
def test_a_vehicle_leaves_itself_out_but_not_the_pedestrian_beside_it(sees_pedestrian):
    radar = {} if sees_pedestrian else {"fov_deg": 60}
    vehicles = {"ego": driver(1, [[0, 0, 0], [3, 0, 0]], **radar), "other": unit(2, 15, 10)}
    run = Run(vehicles, {"pedestrian": {"pose": {"x": 0, "y": 1.2}}}, duration=3)
    steps = range(8, 31)
    assert run.found("ego", "pedestrian", steps, within=0.6) > 0.95
    assert run.found("ego", "ego", steps, within=0.6) == 0
    picture = run.steps["other", 30].fused
    assert picture.member[run.rows("other", 30, "ego", 0.6)].tolist() == [1]
    assert picture.member[run.rows("other", 30, "pedestrian", 0.6)].tolist() == [NO_MEMBER]
    assert picture.age.max() < 0.25


def test_a_reported_pose_is_no_measurement():
    run = Run({"a": driver(1, [[0, 0, 0], [2, 20, 0]], max_range=20), "b": unit(2, 10, 60, max_range=20)})
    assert run.steps["b", 15].neighbours == (1,)
    assert not any(len(run.rows("b", k, "a", 5)) for k in range(1, 21))


@pytest.mark.parametrize("density", ["gaussian", "particle"])
@pytest.mark.parametrize("fusion", ["provenance", "paper", "baseline", "none", "central"])
def test_every_mode_works_with_both_densities(fusion, density):
    vehicles = {"a": unit(1, 0), "b": unit(2, 70)}
    run = Run(vehicles, {"car": [[0, -25, 5], [2, -5, 5]]}, fusion=fusion, density=density, duration=2)
    assert run.found("a", "car", range(5, 21)) > 0.9
    assert (run.found("b", "car", range(5, 21)) > 0.9) == (fusion != "none")


def test_a_fleet_may_mix_densities_and_scan_out_of_step():
    vehicles = {"a": unit(1, 0, rate=7, random_phase=True), "b": unit(2, 30, rate=20) | {"density": "particle"}}
    run = Run(vehicles, {"car": [[0, -10, 9], [2, 30, 9]]}, duration=2)
    assert run.found("a", "car", range(6, 20), within=0.7) == 1
    assert run.steps["a", 19].fused.support[run.rows("a", 19, "car")].tolist() == [(1, 2)]
