"""tracks.csv and summary.json."""

import csv
import gc
import json
from dataclasses import replace

import numpy as np
import pytest
from made_up_runs import fleet_of, frame, step, write

from dclmb_ros.errors import InputError
from dclmb_ros.evaluation import series
from dclmb_ros.lmb.labels import pack
from dclmb_ros.report import frames
from dclmb_ros.report.results import ResultWriter, describe, prepare_output

PLACES = {"a": (0, 0), "b": (0, 40), "walker": (10, 0)}
WALKER = {1: (10, 0)}


def lap(steps, names="ab", label=1):
    for k in steps:
        yield frame(k / 10, PLACES)
        yield from (step(name, k / 10, {label: (10, 0)}) for name in names)


def test_tracks_keep_their_precision_at_utm_coordinates_and_epoch_stamps(tmp_path):
    label, state = pack(17600000001, 3, 7), (412018.6621, 5376975.2729, -7.25, 0.5)
    one = step("a", 1760000000.1, {label: state}, support=(1, 3))
    one.fused.covariance[0, :2, :2] = [[1e-9, 0.99999e-9], [0.99999e-9, 1e-9]]
    one.fused.member[0], one.fused.stationary[0], one.fused.age[0] = 2, True, 0.25
    write(tmp_path, fleet_of("a"), [one])
    header, row = (tmp_path / "tracks.csv").read_text().splitlines()
    assert header.startswith("time,vehicle,label,x,y,vx,vy,existence,var_x,cov_xy,var_y,support,age,member,stationary,")
    assert row.split(",") == [
        *("1760000000.100000", "a", "17600000001-3-7", "412018.6621", "5376975.2729", "-7.2500", "0.5000"),
        *("0.900000", "1e-09", "9.9999e-10", "1e-09", "1 3", "0.250", "2", "1", "", "", "", "unknown"),
    ]


def test_tracks_have_a_box_and_a_class_where_they_are_known(tmp_path):
    one = step("a", 1, {1: (10, 0), 2: (20, 0)})
    one.fused.shape["length"], one.fused.shape["width"] = (12.004, 0.5), (2.5, 0.4)
    one.fused.shape["yaw"][0], one.fused.shape["classes"] = -3.1, [(0, 0, 0.2, 0.7), (0.6, 0.3, 0, 0)]
    write(tmp_path, fleet_of("a"), [one])
    rows = csv.DictReader((tmp_path / "tracks.csv").read_text().splitlines())
    assert [[row[key] for key in ("length", "width", "yaw", "class")] for row in rows] == [
        ["12.00", "2.50", "-3.1000", "heavy"],
        ["0.50", "0.40", "", "pedestrian"],
    ]


def test_a_run_that_never_finishes_keeps_its_tracks(tmp_path):
    writer = ResultWriter(tmp_path, fleet_of("a"), "test")
    writer.add(step("a", 1, WALKER))
    assert [row["x"] for row in csv.DictReader((tmp_path / "tracks.csv").read_text().splitlines())] == ["10.0000"]
    writer.finish()


def test_load_counts_only_the_time_on_the_road(tmp_path):
    driving = [step("a", k / 10, {}, sent=1000 + 250 * (k % 3 - 1), cpu_ms=k + 1) for k in range(201)]
    parked = [replace(step("b", k / 10, {}, cpu_ms=0.01), sectors=()) for k in range(201)]
    summary = write(tmp_path, fleet_of("ab"), [s for pair in zip(driving, parked, strict=True) for s in pair])
    assert (summary["sent_kbit_s_mean"], summary["largest_message_bytes"]) == (80, 1250)
    assert (summary["step_ms_median"], summary["step_ms_p99"]) == pytest.approx((101, 199), rel=1e-3)


def test_without_truth_there_are_no_scores(tmp_path):
    summary = write(tmp_path, fleet_of("a"), [step("a", 1, WALKER)], extra={"drops": {"late scan": 3}})
    stored = json.loads((tmp_path / "summary.json").read_text())
    assert (stored["version"], stored["drops"], stored["objects_reported"]) == (1, {"late scan": 3}, 1)
    assert not {"gospa", "ospa2", "cardinality_error"} & stored.keys()
    assert "3 late scan" in describe(summary)
    assert describe(summary).endswith(str(tmp_path / "report.html"))


def test_truth_on_another_clock_is_named_and_not_scored(tmp_path):
    summary = write(tmp_path, fleet_of("a"), [frame(1, PLACES), step("a", 1760000000, WALKER)])
    assert "gospa" not in summary
    assert "no truth frame holds a vehicle at the time of its step" in describe(summary)


def test_an_empty_run_says_so(tmp_path):
    assert "No vehicle gave a step" in describe(write(tmp_path, fleet_of("a"), []))


def test_vehicles_may_deliver_out_of_order(tmp_path):
    events = [e for k in range(50) for e in (*lap([k], "a"), *([step("b", (k - 9) / 10, WALKER)] if k >= 9 else []))]
    summary = write(tmp_path, fleet_of("ab"), events + [step("b", k / 10, WALKER) for k in range(41, 50)])
    assert (summary["scored_steps"], summary["missed"]) == (100, 0)


def test_a_clock_reset_starts_scoring_afresh_even_with_a_straggler(tmp_path):
    first, second = list(lap(range(40))), list(lap(range(40), label=2))
    summary = write(tmp_path, fleet_of("ab"), [*first[:-1], *second[:2], first[-1], *second[2:]])
    assert (summary["scored_steps"], summary["label_switches"], summary["false"]) == (160, 0, 0)
    assert summary["missed"] <= 1 / 160


@pytest.mark.parametrize(("rate", "offset"), [(100, 0.0), (10, 0.03), (10, 0.05)])
def test_truth_need_not_fall_on_the_steps(tmp_path, rate, offset):
    start = 1760000000
    truth = [frame(start + t, {"a": (0, 0), "car": (5 * t, 5)}) for t in np.arange(rate * 2 + 1) / rate + offset]
    steps = [step("a", start + k / 10, {1: (k / 2, 5, 5, 0)}) for k in range(21)]
    summary = write(tmp_path, fleet_of("a"), truth + steps)
    assert (summary["scored_steps"], summary["missed"]) == (21, 0)
    assert summary["error_m"] < 1e-4


def test_memory_does_not_grow_while_objects_come_and_go(tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "MAX_FRAMES", 4)
    monkeypatch.setattr(series, "MAX_POINTS", 4)
    writer, held = ResultWriter(tmp_path, fleet_of("a"), "test"), []
    for k in range(801):
        writer.add_truth(frame(k / 10, {"a": (0, 0)} | {f"car_{k}_{i}": (10, 3 * i) for i in range(5)}))
        writer.add(step("a", k / 10, {5 * k + i: (10, 3 * i) for i in range(5)}))
        if k in (400, 800):
            held.append(items_within(writer))
    assert writer.finish()["missed"] == 0
    assert held[1] < 1.05 * held[0]


def items_within(root):
    """The number of references among the containers and the project's objects that `root` holds."""
    seen, pending, count = set(), [root], 0
    while pending:
        node = pending.pop()
        ours = type(node).__module__.startswith(("dclmb_ros", "collections")) or isinstance(
            node, (dict, list, set, tuple)
        )
        if ours and id(node) not in seen:
            seen.add(id(node))
            inside = gc.get_referents(node)
            pending, count = pending + inside, count + len(inside)
    return count


def test_results_are_replaced_only_when_asked_and_nothing_else_is(tmp_path):
    write(tmp_path, fleet_of("a"), [step("a", 1, WALKER)])
    (tmp_path / "bag").mkdir()
    with pytest.raises(InputError, match=r"tracks\.csv.*--force"):
        prepare_output(tmp_path, force=False)
    assert len(list(tmp_path.iterdir())) == 4
    prepare_output(tmp_path, force=True)
    assert [path.name for path in tmp_path.iterdir()] == ["bag"]


def test_the_output_must_be_a_folder(tmp_path):
    (tmp_path / "notes").write_text("keep")
    with pytest.raises(InputError, match="is a file"):
        prepare_output(tmp_path / "notes", force=True)
