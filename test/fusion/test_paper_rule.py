"""Expected values are worked out by hand from the paper's equations and its Algorithm 1."""

from dataclasses import replace

import numpy as np
import pytest
from fleet_kit import Network, posterior

from dclmb_ros.fusion.paper import complementary, fuse, merge
from dclmb_ros.lmb.labels import pack, unpack


def with_particles(density, count=1000):
    return replace(density, particles=np.zeros((len(density), 5, count), np.float32))


def test_existence_is_the_odds_sum():
    pooling = complementary(np.array([5, 5, 9]), np.array([0.5, 0.75, 0.3]))  # odds 1, 3 and 3/7
    assert pooling.labels.tolist() == [5, 9]
    assert pooling.existence == pytest.approx([0.8, 0.3])
    assert pooling.weight == pytest.approx([0.25, 0.75, 1.0])


def test_certain_existence_stays_finite():
    pooling = complementary(np.array([5, 5]), np.array([1.0, 0.0]))
    assert pooling.existence == pytest.approx([1.0])
    assert pooling.weight == pytest.approx([1.0, 0.0])


def test_density_is_the_mixture_by_odds():
    label = np.array([pack(3, 1, 0)])
    pair = [posterior(1, 1.0, [(0, 0)], 0.5, labels=label), posterior(2, 1.0, [(8, 0)], 0.75, labels=label)]
    gaussian, _ = fuse(pair, 0.0, np.random.default_rng(0))
    assert gaussian.mean[0] == pytest.approx([6, 0, 0, 0])
    assert gaussian.covariance[0, 0, 0] == pytest.approx(0.04 + 0.25 * 36 + 0.75 * 4)
    cloud, _ = fuse([with_particles(pair[0]), with_particles(pair[1], 300)], 0.0, np.random.default_rng(0))
    places, counts = np.unique(np.round(cloud.particles[0, 0] + cloud.mean[0, 0], 3), return_counts=True)
    assert (places.tolist(), counts.tolist()) == ([0, 8], [250, 750])


def test_algorithm_1():
    young, old = posterior(1, 1.0, [(0, 0)], 0.6, born=9), posterior(2, 1.0, [(1.5, 0)], 0.9, born=4)
    merged, _ = fuse([with_particles(young), with_particles(old)], 2.0, np.random.default_rng(0))
    assert merged.labels.tolist() == [pack(4, 2, 0)]
    assert merged.existence == pytest.approx([0.6 + 0.9 - 0.54])
    assert merged.particles.shape == (1, 5, 1000)
    assert np.count_nonzero(merged.particles[0, 0] < 0) == 400  # α₁ = 0.6 / 1.5
    assert merged.mean[0, 0] == pytest.approx(0.9, abs=1e-5)
    assert len(fuse([young, old], 1.4, np.random.default_rng(0))[0]) == 2


def test_merging_is_pairwise_and_closest_first():
    pooling = merge(complementary(np.array([1, 2, 3]), np.full(3, 0.5)), np.array([[0, 0], [1, 0], [1.2, 0]]), 2.0)
    assert pooling.labels.tolist() == [1]
    assert pooling.existence == pytest.approx([0.875])
    assert pooling.weight == pytest.approx([0.4, 0.3, 0.3])  # 2 and 3 give r = 0.75, so α₁ = 0.5 / 1.25


def test_a_tie_in_birth_time_gives_one_label_in_either_order():
    pair = [posterior(origin, 1.0, [(0, 0)]) for origin in (2, 1)]
    assert {fuse(order, 2.0, np.random.default_rng(0))[0].labels[0] for order in (pair, pair[::-1])} == {pack(1, 1, 0)}


@pytest.mark.parametrize(("rounds", "odds"), [(1, 1), (2, 4), (3, 16)])
def test_each_round_adds_the_odds_again(rounds, odds):
    consensus = {"rounds": rounds, "share_existence": 0.1, "report_existence": 0.1}
    network = Network([1, 2, 3, 4], fusion="paper", consensus=consensus)
    label = np.array([pack(3, 1, 0)])
    pictures = network.step(1.0, [posterior(i, 1.0, [(20, 0)], 0.2, labels=label) for i in network.fusers])
    assert [picture.existence[0] for picture in pictures.values()] == pytest.approx([odds / (1 + odds)] * 4)


def test_baseline_confuses_equal_labels_and_doubles_objects():
    network = Network([1, 2], fusion="baseline")
    first = posterior(1, 1.0, [(10, 0), (30, 0)], labels=np.array([pack(5, 1, 0), pack(6, 1, 0)]))
    second = posterior(2, 1.0, [(20, 0), (30, 0)], labels=np.array([pack(5, 2, 0), pack(7, 2, 0)]))
    picture = network.step(1.0, [first, second])[1]
    assert picture.mean[:, 0] == pytest.approx([15, 30, 30])
    assert unpack(picture.labels)[1].tolist() == [0, 0, 0]


@pytest.mark.parametrize("fusion", ["paper", "baseline", "provenance"])
@pytest.mark.parametrize(("rounds", "reached"), [(0, [1]), (2, [1, 2, 3]), (3, [1, 2, 3, 4])])
def test_rounds_are_hops(fusion, rounds, reached):
    network = Network(range(1, 6), [(1, 2), (2, 3), (3, 4), (4, 5)], fusion=fusion, consensus={"rounds": rounds})
    for time in (1.0, 1.1, 1.2, 1.3, 1.4):
        own = [posterior(i, time, [(20, 0)] if i == 1 else [], at=(70 * (i - 1), 0)) for i in network.fusers]
        assert [i for i, picture in network.step(time, own).items() if len(picture)] == reached


def test_another_density_is_dropped_and_counted():
    network = Network([1, 2], fusion="paper")
    network.step(1.0, [posterior(1, 1.0, [(9, 0)]), with_particles(posterior(2, 1.0, [(20, 0)]))])
    assert network.fusers[1].health.drops == {"density": 3}
