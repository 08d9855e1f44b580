"""What goes on the air, when, and how much of it."""

import zlib
from dataclasses import replace

import numpy as np
import pytest
from fleet_kit import Network, Run, driver, posterior, unit
from hypothesis import given, settings
from hypothesis import strategies as st

from dclmb_ros import Pose
from dclmb_ros.errors import BadMessage
from dclmb_ros.offline.link import EmulatedLink
from dclmb_ros.radio import bundles, packets, wire
from dclmb_ros.radio.config import PACKET_OVERHEAD
from dclmb_ros.vehicle.fuser import Fuser
from dclmb_ros.vehicle.schedule import tick_offsets

WATCHERS = [1, 2, 3, 4, 5]


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(-150, 150, (count, 2))


def sent_by(network, sender):
    """Its own packets."""
    messages = (message for i, data in network.sent if i == sender for message in bundles.unpack(data))
    return [packet for packet in map(packets.decode_packet, messages) if packet.origin == sender]


def records(packet):
    return np.frombuffer(packet.records, packets.RECORD)


def kbit_s(network, senders, seconds):
    return sum(len(data) + PACKET_OVERHEAD for i, data in network.sent if i in senders) / 125 / seconds


def watch(network, steps, states, **columns):
    """The watchers all see `states(time)`; vehicle 9 only listens. Returns its pictures."""
    pictures = []
    for time in np.array(steps) / 10:
        own = [posterior(i, time, states(time), at=(0, 9 * i), **columns) for i in WATCHERS]
        pictures.append(network.step(time, [*own, posterior(9, time, [], at=(-99, 0))])[9])
    return pictures


def cruising(time):
    return [(10 * time, 0, 10, 0)]


def test_a_track_that_keeps_its_course_is_only_vouched_for_and_a_swerve_is_sent_at_once():
    network = Network([*WATCHERS, 9])
    first = watch(network, range(10, 20), cruising)[-1]
    network.sent = []
    for picture in watch(network, range(20, 40), cruising):
        assert picture.mean[0] == pytest.approx(cruising(picture.time)[0], abs=0.02)
        assert picture.age[0] == 0
        assert picture.covariance[0, 2, 2] < 1.2 * first.covariance[0, 2, 2]
    assert 3 <= sum(len(records(packet)) for packet in sent_by(network, 1)) <= 5
    for k, side in ((40, 0.3), (41, 0.0)):
        (picture,) = watch(network, [k], lambda time, side=side: [(10 * time, side, 10, 0)])
        assert picture.mean[0, 1] == pytest.approx(side, abs=0.02)


def test_a_track_that_nobody_else_reports_is_repeated_most():
    network = Network([*WATCHERS, 9])
    for k in range(10, 40):
        network.step(k / 10, [posterior(i, k / 10, [(20, 0), (0, -20)][: 1 + (i == 1)], at=(0, i)) for i in WATCHERS])
    shared, alone = np.bincount(np.concatenate([records(p)["serial"] & 0xFFF for p in sent_by(network, 1)]))
    assert (shared < 12, alone) == (True, 30)


def test_a_track_that_ends_is_gone_at_once():
    network = Network([*WATCHERS, 9])
    assert len(watch(network, range(10, 22), cruising)[-1]) == 1
    assert len(watch(network, [22], lambda _: [])[0]) == 0


def test_a_status_does_not_vouch_for_another_record_than_the_one_it_means():
    network, still = Network([1, 9]), {"moved": np.zeros(1, bool)}
    for k in range(10, 23):
        own = [posterior(1, k / 10, [(20, 0.0 if k < 21 else 2.0)], **still), posterior(9, k / 10, [], at=(-99, 0))]
        picture = network.step(k / 10, own, lambda _, messages, k=k: messages * (k != 21))[9]
        if k == 20:
            vouched = picture.covariance[0, 2, 2]
    assert len(records(sent_by(network, 1)[-1])) == 0
    assert picture.covariance[0, 2, 2] > 5 * vouched


def test_a_newcomer_has_everything_within_three_steps():
    network, still = Network([1, 2], links=[]), {"moved": np.zeros(9, bool)}
    for k in range(10, 24):
        network.links = None if k >= 21 else []
        picture = network.step(
            k / 10, [posterior(1, k / 10, scattered(9), **still), posterior(2, k / 10, [], sees=False)]
        )[2]
    assert len(picture) == 9


def test_standing_structure_and_ghosts_do_not_use_up_the_radio():
    network, row = Network([1, 2]), np.arange(410)
    kinds = {"existence": np.where((row >= 10) & (row < 210), 0.2, 0.999), "moved": row < 210}
    for k in range(10, 40):
        own = [posterior(1, k / 10, scattered(410), **kinds), posterior(2, k / 10, [], at=(-300, 0))]
        picture = network.step(k / 10, own)[2]
    sent = np.concatenate([records(packet)["serial"] & 0xFFF for packet in sent_by(network, 1)])
    assert not ((sent >= 10) & (sent < 210)).any()
    assert set(range(10)) < set((picture.labels & 0xFFF).tolist())
    assert kbit_s(network, [1], 3) < 90
    assert not sent_by(network, 1)[-1].complete  # What it leaves out is no evidence of an empty road.


def test_a_weak_track_is_sent_while_it_is_young():
    network = Network([1])
    for k in range(10, 20):
        network.step(k / 10, [posterior(1, k / 10, [(20, 0, 5, 0)], 0.1, born=10)])
    assert [len(records(packet)) for packet in sent_by(network, 1)] == [1] * 4 + [0] * 6


@pytest.mark.parametrize("period", [0.02, 0.05])
def test_the_rate_does_not_follow_the_period(period):
    loads = []
    for one in (0.1, period):
        network = Network([1], consensus={"period": one})
        for time in np.arange(1, 4, one).round(2):
            network.step(time, [posterior(1, time, scattered(12))])
        loads.append(kbit_s(network, [1], 3))
    assert loads[1] == pytest.approx(loads[0], rel=0.08)


def busy(network, steps, count=25):
    for k in steps:
        own = [posterior(i, k / 10, scattered(count, [i, k]) + 400 * i, at=(400 * i, 400 * i)) for i in network.fusers]
        network.step(k / 10, own)


@pytest.mark.parametrize("hidden", [False, True])
def test_all_in_range_of_one_receiver_keep_to_their_part_of_the_channel(hidden):
    """Hidden from each other, they still all reach vehicle 1."""
    network = Network(WATCHERS, [(1, i) for i in WATCHERS] if hidden else None, radio={"channel_kbit_s": 400})
    busy(network, range(10, 25))
    network.sent = []
    busy(network, range(25, 55))
    assert 0.4 * 400 < kbit_s(network, WATCHERS, 3) <= 0.6 * 400


def test_a_vehicle_backs_off_from_a_stranger_but_never_falls_silent():
    rates = []
    for size in (0, 1000, 100_000):
        network = Network([1], radio={"channel_kbit_s": 250})
        for k in range(10, 40):
            network.fusers[1].overhear(size)
            busy(network, [k])
        rates.append(network.fusers[1].channel_use()["allowed_kbit_s"])
    assert rates == pytest.approx([131, 57, 35], abs=6)


def test_a_vehicle_keeps_to_180_kbit_s_and_40_packets_a_second():
    network = Network(WATCHERS, [(1, i) for i in WATCHERS])
    busy(network, range(10, 50), 50)
    assert 150 < kbit_s(network, [1], 4) <= 180
    assert sum(i == 1 for i, _ in network.sent) <= 160


def test_with_nothing_to_relay_a_broadcast_may_take_the_whole_budget_of_its_step():
    network = Network([1, 2])
    pictures = network.step(1.0, [posterior(1, 1.0, scattered(45)), posterior(2, 1.0, [], sees=False)])
    assert len(pictures[2].labels) == 45 and kbit_s(network, [1], 0.1) <= 180


def test_vehicles_out_of_step_relay_nothing_on_a_lossless_mesh():
    config = Network([1, 2, 3]).config
    fusers, relays = {i: Fuser(config, f"v{i}", i) for i in (1, 2, 3)}, 0
    rng = np.random.default_rng(0)
    ticks = [(k / 10, offset) for k in range(10, 50) for offset in tick_offsets(config.consensus)]
    for now, i, time in sorted((t + o + rng.uniform(0, 0.012), i, t) for t, o in ticks for i in fusers):
        fusers[i].offer(posterior(i, time, []))
        for data in fusers[i].advance(now)[0]:
            relays += time > 1.5 and [packets.identify(m)[0] for m in bundles.unpack(data)] != [i]
            for fuser in fusers.values():
                fuser.receive(data, now)
    assert relays == 0


def test_a_lossy_link_brings_in_a_relay():
    network = Network([1, 2, 3])

    def deliver(receiver, messages):
        return [m for m in messages if (receiver, wire.read_envelope(m).sender) != (3, 1) or k % 2]

    for k in range(10, 21):
        own = [posterior(i, k / 10, [(100 * i + 9, 0)], at=(100 * i, 0)) for i in network.fusers]
        picture = network.step(k / 10, own, deliver)[3]
    assert picture.age.tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("fusion", "link", "share"),
    [("provenance", {}, 0.5), ("paper", {}, 1.0), ("paper", {"capacity_kbit_s": 3000}, 0.25)],
)
def test_the_emulated_link_carries_no_more_than_its_capacity(fusion, link, share):
    emulated = EmulatedLink(Network([1, 2], fusion=fusion, link=link).config, "v1")
    message = wire.write_envelope(1, 2, Pose()).ljust(1500 - PACKET_OVERHEAD)  # 12,000 kbit/s
    arrived = [len(emulated.delays(message, k / 1000, (0.0, 0.0), 0.0)) for k in range(5000)]
    assert np.mean(arrived[2000:]) == pytest.approx(share, abs=0.03)


def test_overload_shows_in_a_simulation():
    run = Run({"a": unit(1, 0), "b": unit(2, 30)}, duration=2, link={"capacity_kbit_s": 15})
    assert run.drops["channel_full"] > 5


@pytest.mark.parametrize("offset", [-0.3, 0.3])
def test_a_neighbour_whose_clock_is_a_little_off_is_fused(offset):
    def shifted(item):
        if item.vehicle != "b":
            return item
        message, time = item.message, item.message.time + offset
        return item._replace(
            message=message._replace(time=time) if isinstance(message, tuple) else replace(message, time=time)
        )

    cars = {
        f"car_{n}": [[0, 5 * n, 4 * n + 4], [4, 5 * n + speed * 4, 4 * n + 4]] for n, speed in enumerate((8, -6, 3, 0))
    }
    run = Run({"a": driver(1, [[0, 0, 0], [4, 8, 0]]), "b": unit(2, 20, -5)}, cars, shifted, origin={"time": 100})
    assert not run.drops.keys() & {"clock", "stale"}
    step = run.steps["a", 1038]
    assert step.fused.support.tolist() == [(1, 2)] * 4
    assert step.calibration.offsets[0].clock == pytest.approx(offset, abs=0.03)


def test_messages_that_waited_for_a_held_up_node_are_not_blamed_on_a_clock():
    network, neighbour = Network([1]), Network([2])
    network.step(1.0, [posterior(1, 1.0, [])])
    for k in range(11, 40):
        neighbour.step(k / 10, [posterior(2, k / 10, [])])
    for _, data in neighbour.sent:
        network.fusers[1].receive(data, 4.0)
    assert (set(network.fusers[1].health.drops), network.fusers[1].health.take_warnings()) == ({"stale"}, [])


def bundle_of(content):
    network = Network([2])
    network.step(1.0, [posterior(2, 1.0, [(9, 0)] * 9)])
    head = network.sent[0][1][: packets.HEAD_BYTES]
    deflate = zlib.compressobj(wbits=-12)
    return wire.join_sequences(head, [(b"", 2), (b"", 2), (deflate.compress(content) + deflate.flush(), 1)])


def test_a_bundle_is_not_inflated_beyond_its_limit():
    message = (98).to_bytes(2, "little") + bytes(98)
    assert len(bundles.unpack(bundle_of(message * 40))) == 40
    with pytest.raises(BadMessage, match="do not add up"):
        bundles.unpack(bundle_of(message * 2000))


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255)), max_size=4), st.integers(0, 1))
def test_a_damaged_bundle_or_status_never_stops_a_vehicle(changes, packed):
    source, network = Network([2]), Network([1])
    for time in (1.0, 1.1, 1.2, 1.3):
        source.step(time, [posterior(2, time, scattered(5), moved=np.zeros(5, bool))])
    messages = [message for _, data in source.sent for message in bundles.unpack(data)]
    damaged = bytearray(bundles.pack(messages[2:]) if packed else messages[-1])
    for place, value in changes:
        damaged[-1 - place % len(damaged)] = value
    picture = network.step(1.3, [posterior(1, 1.3, [(30, -30)])], lambda *_: [*messages[:2], bytes(damaged)])[1]
    assert np.isfinite(picture.mean).all()
    assert len(picture) == 6 or changes


def test_a_vehicle_that_hears_nobody_sends_little_but_some_tracks_in_every_message():
    network = Network([1])
    for k in range(10, 40):
        network.sent = network.sent if k > 20 else []
        network.step(k / 10, [posterior(1, k / 10, scattered(24))])
    assert all(len(records(packet)) >= 4 for packet in sent_by(network, 1))
    assert sum(len(records(packet)) for packet in sent_by(network, 1)) < 20 * 8


def test_a_track_that_falls_under_suspicion_is_no_longer_sent():
    network = Network([1, 2])
    for k in range(10, 25):
        network.sent = []
        own = [posterior(1, k / 10, [(20, 0)], 0.99 if k < 20 else 0.2), posterior(2, k / 10, [], at=(-99, 0))]
        picture = network.step(k / 10, own)[2]
    assert (len(picture), len(records(sent_by(network, 1)[0]))) == (0, 0)


def test_a_message_without_room_for_its_weak_tracks_still_vouches_for_an_empty_road():
    network, row = Network([1, 2], radio={"budget_kbit_s": 60}), np.arange(34)
    existence = np.where(row < 4, 0.999, 0.1)
    network.step(1.0, [posterior(1, 1.0, scattered(34), existence, born=10), posterior(2, 1.0, [], sees=False)])
    (packet,) = sent_by(network, 1)
    assert 4 <= len(records(packet)) < 34 and packet.complete
