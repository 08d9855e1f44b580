"""What goes wrong in a real fleet."""

from dataclasses import replace

import numpy as np
import pytest
from fleet_kit import Network, Run, driver, posterior, unit

from dclmb_ros import Pose
from dclmb_ros.radio import admission, packets, records, store
from dclmb_ros.vehicle.fuser import Fuser
from dclmb_ros.vehicle.inputs import Odometry, Scan

PAIR = {"a": unit(1, 0), "b": unit(2, 30, 20)}
CAR = {"car": [[0, 0, 8], [5, 30, 8]]}
CONVOY = {"a": driver(1, [[0, 0, 0], [4, 40, 0]]), "b": driver(2, [[0, 20, 0], [4, 60, 0]])}
AHEAD = {"car": [[0, 35, 4], [4, 75, 4]]}


def without(vehicle, start, end, kind=object):
    return lambda i: None if i.vehicle == vehicle and start <= i.received < end and isinstance(i.message, kind) else i


@pytest.mark.parametrize(("start", "end"), [(2, 9), (1, 3), (0, 3)], ids=["killed", "restarted", "late"])
def test_vehicles_come_and_go_and_the_label_stays(start, end):
    run = Run(PAIR, CAR, without("a", start, end), duration=5)
    assert run.found("b", "car", range(5, 51)) > 0.95
    labels = run.labels("b", "car", range(5, 51))
    assert len(labels) == 1
    if end < 5:
        assert run.labels("a", "car", range(30, 51)) == labels
    assert run.steps["b", 50].neighbours == (1,) * (end < 5)
    assert run.warnings == []


def test_labels_agree_within_a_second_after_a_partition_heals():
    run = Run(PAIR, CAR, duration=4, link={"partitions": [{"start": 0, "end": 2, "ids": [1]}]})
    apart = run.labels("a", "car", range(10, 20)) | run.labels("b", "car", range(10, 20))
    assert len(apart) == 2
    assert run.labels("a", "car", range(24, 41)) | run.labels("b", "car", range(24, 41)) == {min(apart)}


def test_a_silent_radar_is_no_evidence_of_an_empty_road():
    run = Run(PAIR | {"c": driver(3, [[0, 15, -9], [5, 15, -9]])}, CAR, without("c", 1, 9, Scan), duration=4)
    assert run.steps["c", 30].sectors == ()
    assert 3 in run.steps["a", 30].neighbours
    assert run.found("a", "car", range(5, 41)) == run.found("c", "car", range(5, 41)) == 1


def test_without_odometry_a_vehicle_listens_and_still_leaves_itself_out():
    run = Run(CONVOY, AHEAD, without("a", 1.5, 9, Odometry))
    assert run.drops["no_pose"] > 10
    assert any("no odometry" in text for text in run.warnings)
    assert run.found("a", "car", range(5, 40)) > 0.95
    assert run.found("a", "a", range(5, 40)) == 0
    assert sum(run.steps["a", k].sent_bytes for k in range(28, 40)) == 0


def test_an_odometry_jump_leaves_no_ghosts():
    def wrong_at_first(item):
        if item.vehicle == "a" and isinstance(item.message, Odometry) and item.received < 2:
            return item._replace(message=Odometry(item.message.time, item.message.pose._replace(y=15.0)))
        return item

    run = Run(CONVOY, AHEAD, wrong_at_first)
    assert any("jumps" in text for text in run.warnings)
    assert [len(run.steps["b", k].fused) for k in range(21, 40)] == [2] * 19


@pytest.mark.parametrize("offset", [-3.0, 3.0])
@pytest.mark.parametrize("fusion", ["provenance", "paper"])
def test_a_neighbour_whose_clock_is_off_is_refused_with_advice(fusion, offset):
    wrong, network = Network([2], fusion=fusion), Network([1, 3], fusion=fusion)
    wrong.step(10 + offset, [posterior(2, 10 + offset, [(40, 0)])])
    own = [posterior(1, 10.0, []), posterior(3, 10.0, [(20, 0)], at=(9, 9))]
    picture = network.step(10.0, own, lambda _, messages: [*messages, wrong.sent[0][1]])[1]
    assert picture.mean[:, 0].tolist() == [20]
    assert set(network.fusers[1].health.drops) == {"clock"}
    assert "synchronise the clocks" in network.fusers[1].health.take_warnings()[0]


@pytest.mark.parametrize("fusion", ["provenance", "central"])
def test_a_run_goes_on_without_a_vehicle_whose_stamps_are_off(fusion):
    def behind(item):
        return item._replace(message=replace(item.message, time=item.message.time - 5)) if item.vehicle == "a" else item

    run = Run(PAIR, CAR, behind, duration=2, fusion=fusion, origin={"time": 100})
    assert run.found("b", "car", range(1005, 1020)) > 0.9
    assert any("clock" in text for text in run.warnings)


def test_own_stamps_on_another_clock_are_named():
    network = Network([1])
    for k in range(25):
        assert len(network.step(5000.0 + k / 10, [posterior(1, 1.0 + k / 10, [(9, 0)])])[1]) == 0
    assert "use_sim_time" in network.fusers[1].health.take_warnings()[0]


def test_a_backlog_is_not_blamed_on_the_clock():
    network = Network([1])
    for k in range(60):
        network.step(10.0 + k / 10, [posterior(1, 10.0 + k / 20, [(9, 0)])])
    assert network.fusers[1].health.take_warnings() == []


def test_two_vehicles_with_one_id_are_both_used_and_named():
    network = Network([1, 2, 3])
    network.fusers[3] = Fuser(network.config, "v2", session=77)
    for k in range(10, 15):
        network.fusers[3].offer(posterior(2, k / 10, [(200, 9)], at=(200, 0)))
        pictures = network.step(k / 10, [posterior(1, k / 10, [], at=(100, 0)), posterior(2, k / 10, [(0, 9)])])
    for i, picture in pictures.items():
        assert sorted(picture.mean[:, 0]) == [0, 200]
        assert len(set(picture.labels.tolist())) == 2
        assert "two vehicles use the id 2" in network.fusers[i].health.take_warnings()[0]


@pytest.mark.parametrize("session", [0, 77])
def test_a_vehicle_reports_its_double_and_not_itself(session):
    network = Network([1, 2, 3])
    network.fusers[3] = Fuser(network.config, "v2", session)
    for k in range(10, 14):
        network.fusers[3].offer(posterior(2, k / 10, [], at=(200, 0)))
        own = [posterior(1, k / 10, [(0, 0), (200, 0)], at=(100, 0)), posterior(2, k / 10, [])]
        pictures = network.step(k / 10, own)
        assert (pictures[2].mean[:, 0].tolist(), pictures[3].mean[:, 0].tolist()) == ([200], [0])


def test_a_quick_restart_is_not_taken_for_a_double():
    network = Network([1, 2])
    for k in range(10, 20):
        if k == 14:
            network.fusers[2] = Fuser(network.config, "v2", session=77)
        own = [posterior(1, k / 10, []), posterior(2, k / 10, [(20, 9)], at=(9, 9), born=1 if k < 14 else 14)]
        assert len(network.step(k / 10, own)[1]) == 1
    assert not network.fusers[1].health.drops


@pytest.mark.parametrize("fusion", ["provenance", "paper"])
def test_an_unknown_format_version_is_counted(fusion):
    network = Network([1, 2], fusion=fusion)
    own = [posterior(1, 1.0, []), posterior(2, 1.0, [(20, 0)], at=(9, 9))]
    assert len(network.step(1.0, own, lambda _, messages: [m[:4] + b"\x09" + m[5:] for m in messages])[1]) == 0
    assert set(network.fusers[1].health.drops) == {"version"}


def test_the_allow_list_covers_senders_and_relayed_origins():
    network = Network([1, 2, 3, 4], [(1, 2), (2, 3), (1, 4)])
    network.fusers[1] = Fuser(replace(network.config, radio=replace(network.config.radio, allow=(2,))), "v1", 1)
    own = [posterior(i, 1.0, [(100 * i + 9, 0)], at=(100 * i, 0)) for i in network.fusers]
    assert network.step(1.0, own)[1].mean[:, 0].tolist() == [109, 209]
    assert set(network.fusers[1].health.drops) == {"not_allowed"}


@pytest.mark.parametrize("forges_senders", [False, True])
def test_a_flood_is_bounded_and_the_others_tracks_stay(forges_senders):
    heap = posterior(9, 1.0, np.random.default_rng(0).uniform(70, 72, (31, 2)))
    statuses = records.encode_statuses(heap, np.arange(31))
    junk = records.encode_records(heap, np.arange(31), heap.labels, np.full(31, 3), statuses).tobytes()
    network = Network([1, 2])

    def flood(receiver, messages):
        if receiver == 2 or k == 10:
            return messages
        template = packets.own_packet(replace(heap, time=k / 10), 0, k, (), 0)._replace(records=junk)
        forged = [(i if forges_senders else 9, template._replace(origin=i)) for i in range(1000 * k, 1000 * k + 400)]
        return [packets.encode_packet(packet, 2, sender, Pose()) for sender, packet in forged] + messages

    for k in range(10, 13):
        picture = network.step(k / 10, [posterior(1, k / 10, []), posterior(2, k / 10, [(20, 0)], at=(9, 9))], flood)[1]
        assert picture.age[picture.mean[:, 0] == 20].tolist() == [0]
    victim = network.fusers[1]
    assert victim.health.drops["flood"] > 1000
    assert len(victim._rounds._store.newest()) <= store.MAX_ORIGINS
    assert len(victim._rounds.admission._senders) <= admission.MAX_SENDERS
    assert sum(len(data) for i, data in network.sent if i == 1) <= 3 * 5000


def test_a_fuser_that_was_held_up_works_off_no_backlog():
    fuser = Network([1]).fusers[1]
    fuser.offer(posterior(1, 1.0, [(9, 0)]))
    fuser.advance(1.06)
    fuser.offer(posterior(1, 500.0, [(9, 0)]))
    messages, step = fuser.advance(500.07)
    assert (len(messages), step.fused.time, len(step.fused)) == (1, 500.0, 1)
    assert fuser.next_tick(500.07) == pytest.approx(500.1125)
