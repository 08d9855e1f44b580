import numpy as np
import pytest
from fleet_kit import Network, Run, posterior, unit

from dclmb_ros import Pose
from dclmb_ros.offline.link import EmulatedLink
from dclmb_ros.radio import bundles, packets, wire
from dclmb_ros.radio.config import PACKET_OVERHEAD

MESSAGE = wire.write_envelope(1, 2, Pose(50.0, 0.0))
GRID = [(3 * (n % 10) + 5, 3 * (n // 10)) for n in range(60)]


def link(**options):
    return EmulatedLink(Network([1, 2], link=options).config, "v1")


def arrivals(emulated, count=4000):
    return [emulated.delays(MESSAGE, k / 100, (0.0, 0.0), 0.0) for k in range(count)]


def test_range_and_partitions():
    assert link(range=49).delays(MESSAGE, 1.0, (0.0, 0.0), 0.0) == []
    cut = link(partitions=[{"start": 1, "end": 2, "ids": [2]}])
    assert [cut.delays(MESSAGE, 100 + t, (0.0, 0.0), 100.0) for t in (0.5, 1.5, 2.5)] == [[0.0], [], [0.0]]


@pytest.mark.parametrize(("burst", "outage"), [(0.0, 0.01 / 0.7), (0.1, 0.1)])
def test_loss_has_its_share_and_its_burst_length(burst, outage):
    lost = np.array([not copies for copies in arrivals(link(loss=0.3, burst=burst), 20_000)])
    assert lost.mean() == pytest.approx(0.3, abs=0.04)
    assert lost.sum() / 100 / np.count_nonzero(np.diff(lost.astype(int)) == 1) == pytest.approx(outage, rel=0.2)


def test_delay_jitter_and_duplication():
    delays = np.concatenate(arrivals(link(delay=0.1, jitter=0.05, duplication=0.25)))
    assert len(delays) == pytest.approx(5000, rel=0.03)
    assert (delays.min(), delays.max()) == pytest.approx((0.1, 0.15), abs=1e-3)


def plain(network):
    return [(i, message) for i, data in network.sent for message in bundles.unpack(data)]


def relays_in_steady_state(ids, links):
    network = Network(ids, links)
    for k in range(10, 16):
        network.sent = []
        pictures = network.step(k / 10, [posterior(i, k / 10, [(100 * i + 9, 0)], at=(100 * i, 0)) for i in ids])
    assert all(len(picture) == len(ids) and picture.age.max() == 0 for picture in pictures.values())
    return sorted((i, origin) for i, data in plain(network) if (origin := packets.identify(data)[0]) != i)


def test_nothing_is_relayed_that_everyone_has_heard():
    assert relays_in_steady_state([1, 2, 3, 4], None) == []


def test_one_of_two_possible_relays_serves():
    diamond = [(1, 2), (1, 3), (2, 3), (2, 4), (3, 4)]
    assert relays_in_steady_state([1, 2, 3, 4], diamond) == [(3, 1), (3, 4)]


@pytest.mark.parametrize("budget", [5, 40, 60])
def test_the_budget_holds_and_starves_nothing(budget):
    network, heard = Network([1, 2, 3], [(1, 2), (2, 3)], radio={"budget_kbit_s": budget}), set()
    steps = 30 if budget > 5 else 700
    for k in range(10, 10 + steps):
        own = [posterior(1, k / 10, [(-9, 0)]), posterior(2, k / 10, GRID[: 60 if budget > 5 else 20], at=(0, 9))]
        picture = network.step(k / 10, [*own, posterior(3, k / 10, [], at=(0, 200))])[3]
        heard |= set(picture.labels.tolist())
        if budget == 5 and len(heard) == 21:
            steps = k - 9
            break
    assert len(heard) == (61 if budget > 5 else 21)
    on_air = sum(len(data) + PACKET_OVERHEAD for i, data in network.sent if i == 2)
    assert 0.6 * budget < on_air * 8 / 1000 / (steps / 10) <= budget


def test_under_pressure_the_near_and_the_unshared_go_first():
    network = Network([1, 2], radio={"budget_kbit_s": 20})
    tracks = [(5, 3 * n) for n in range(8)] + [(200, 3 * n) for n in range(8)]
    sent = np.zeros(16)
    for k in range(10, 50):
        network.sent = []
        network.step(k / 10, [posterior(1, k / 10, tracks), posterior(2, k / 10, tracks[:4], at=(9, -9))])
        for data in (data for i, data in plain(network) if i == 1):
            sent[np.frombuffer(packets.decode_packet(data).records, packets.RECORD)["serial"] & 0xFFF] += 1
    assert sent[4:8].min() > sent[:4].max() > 0
    assert sent[4:8].min() > 2 * sent[8:].max() > 0


def test_total_loss_equals_no_fusion():
    scene = {"a": unit(1, 0), "b": unit(2, 30)}, {"car": [[0, -20, 5], [2, 10, 5]]}
    deaf, alone = Run(*scene, duration=2, link={"loss": 1}), Run(*scene, duration=2, fusion="none")
    assert deaf.found("a", "car", range(5, 20)) > 0.9
    for first, second in zip(deaf.all_steps, alone.all_steps, strict=True):
        assert np.array_equal(first.fused.mean, second.fused.mean)
    assert sum(step.sent_bytes for step in alone.all_steps) == 0
