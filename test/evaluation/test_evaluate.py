"""dclmb evaluate, and CSV files as people save them."""

import json
import shutil
import subprocess
import sys
from itertools import islice, product

import numpy as np
import pytest
from made_up_runs import fleet_of, frame, step, write

from dclmb_ros.cli.main import main
from dclmb_ros.csvfiles import as_text
from dclmb_ros.evaluation.reach import Reach
from dclmb_ros.evaluation.tables import read_truth
from dclmb_ros.vehicle.config import load_fleet

TRUTH = "time,id,x,y\n0.1,a,0,0\n0.1,Zoë,10.5,-2.5\n0.1,far,500,0\n0.2,a,0,0\n0.2,Zoë,11.5,-2.5\n0.2,far,500,0\n"
TRACKS = "time,vehicle,label,x,y\n0.1,a,T1,10.5,-1.5\n0.2,a,T2,11.5,-2.0\n"


@pytest.fixture
def evaluate(tmp_path, capsys):
    """The scores as a dict, or the error's text."""

    def run(tracks, truth, *options, fleet=None):
        for name, content in {"tracks.csv": tracks, "truth.csv": truth}.items():
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        if fleet:
            (tmp_path / "fleet.yaml").write_text(fleet.to_yaml())
            options += ("--config", str(tmp_path / "fleet.yaml"))
        status = main(["evaluate", str(tmp_path / "tracks.csv"), str(tmp_path / "truth.csv"), "--json", *options])
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return run


def rearranged(text, change):
    header, *rows = (line.split(",") for line in text.splitlines())
    return "\n".join(",".join(row) for row in change(header, rows))


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "excel unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: rearranged(
        text, lambda header, rows: [[f'"{cell.replace(".", ",")}"' for cell in row] for row in [header, *rows]]
    ),
    "column order and case": lambda text: rearranged(
        text, lambda header, rows: [[f" {name.upper()} " for name in header[::-1]], *(row[::-1] for row in rows)]
    ),
    "row order": lambda text: rearranged(text, lambda header, rows: [header, *rows[1::2], *rows[::2]]),
    "empty rows and a title": lambda text: "Drive 7\n\n" + text.replace("\n", "\n,,,\n  \n"),
    "decimal commas but for the time": lambda text: text.replace(",", ";").replace(".5", ",5").replace(".0", ",0"),
    "unknown velocities": lambda text: text.replace("\n", ",NaN\n").replace("y,NaN", "y,vx"),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "typographic minus": lambda text: text.replace("-", "−"),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(evaluate, save):
    scores = evaluate(save(TRACKS), save(TRUTH))
    assert (scores["error_m"], scores["missed"], scores["label_switches"], scores["gospa"]) == (0.75, 0.5, 1, 3.25)


@pytest.mark.parametrize(
    ("truth", "cause"),
    [
        ("", "is empty"),
        ("time,id,x,y\n", "no rows"),
        (TRUTH.replace("id", "name"), "has no column id"),
        (TRUTH.replace("x,y", "x,y,X"), "'x' is given twice"),
        (TRUTH.replace("10.5", "NaN"), "line 3: x must be a finite number"),
        (TRUTH.replace("10.5", "1e999"), "line 3: x must be a finite number"),
        (TRUTH.replace("10.5", ""), "line 3: x is empty"),
        (TRUTH.replace("10.5", "10,5"), "line 3: 5 cells, but the header has 4; decimal commas"),
        (TRUTH.replace(",", ";").replace("11.5", "1,050"), "line 6: x is '1,050', but earlier numbers have '.'"),
        (TRUTH[:-3], "line 7: 3 cells"),
        (TRUTH.encode("cp1252"), "save it as UTF-8"),
        (TRUTH + "0.2,far,1,1\n", "line 8: 'far' is given twice"),
        (TRUTH.replace("0.1,", "1760000000100,"), "ms or ns"),
        (TRUTH.replace("\n0.", "\n1760000000."), "on one clock"),
        (TRUTH + "x" * 200_000, "longer than the limit"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "bytes",
)
def test_a_bad_truth_file_is_refused_with_its_cause(evaluate, truth, cause):
    error = evaluate(TRACKS, truth)
    assert cause in error
    assert "truth.csv" in error


def test_bad_tracks_and_options_are_refused_with_their_cause(evaluate):
    assert "lines 3 and 4" in evaluate(TRACKS + "0.2,a,T2,0,0\n", TRUTH)
    assert "no vehicle 'a'; did you mean 'a1'" in evaluate(TRACKS, TRUTH, fleet=fleet_of(["a1"]))
    assert "no row with the id 'a'" in evaluate(TRACKS, TRUTH.replace(",a,", ",ego,"), fleet=fleet_of("a"))
    assert "needs --config" in evaluate(TRACKS, TRUTH, "--set", "link.range=1")
    assert "--period" in evaluate(TRACKS, TRUTH, "--period", "0")


def test_a_fleet_file_limits_what_is_due(evaluate):
    assert evaluate(TRACKS, TRUTH, fleet=fleet_of("a"))["missed"] == 0
    wider = "--set", "vehicles.a.radars.0.max_range=500"
    assert evaluate(TRACKS, TRUTH, *wider, fleet=fleet_of("a"))["missed"] == 0.5


def test_a_single_tracker_needs_no_vehicle_column_and_no_covariance(evaluate):
    scores = evaluate(TRACKS.replace("vehicle,", "").replace(",a,", ","), TRUTH)
    assert (scores["objects_due"], scores["error_m"], scores["inside_95"]) == (3, 0.75, None)


def test_a_tracker_that_reports_nothing_misses_everything(evaluate):
    assert evaluate("time,label,x,y\n", TRUTH)["missed"] == 1


def test_a_slow_tracker_is_judged_at_its_own_rate_and_moved_to_the_truth(evaluate):
    truth = "time,id,x,y\n" + "".join(f"{k / 10},car,{k},0\n" for k in range(22))
    tracks = "time,label,x,y,vx,vy\n" + "".join(f"{k / 2 + 0.02},1,{5 * k + 0.2},0,10,0\n" for k in range(5))
    scores = evaluate(tracks, truth)
    assert (scores["period"], scores["scored_steps"], scores["gospa"]) == (0.5, 5, 0)


def test_the_products_own_tracks_score_as_in_its_summary(evaluate, tmp_path):
    random, events, truth = np.random.default_rng(0), [], "time,id,x,y\n"
    for k in range(1, 30):
        places = {"a": (0, 0), "b": (15, 0), "one": (k, 5), "two": (30 - k, -5)}
        truth += "".join(f"{k / 10},{name},{x},{y}\n" for name, (x, y) in places.items())
        events.append(frame(k / 10, places))
        for name in "ab":
            tracks = {k // 20 * 9 + i: random.normal(at, 2.0) for i, at in enumerate(places.values())}
            events.append(step(name, k / 10, tracks))
    summary = write(tmp_path / "run", fleet_of("ab"), events)
    scores = evaluate((tmp_path / "run" / "tracks.csv").read_text(), truth, fleet=fleet_of("ab"))
    for key in summary["alone"]:
        assert scores[key] == pytest.approx(summary[key], abs=1e-3), key


def test_the_scores_agree_with_the_independent_scorer(evaluate, shared, tmp_path, monkeypatch):
    """That scorer never asks for a fleet member, so the fleet's members are taken out of the radars' cover here."""
    folder, random = shared / "recordings" / "highway_rough", np.random.default_rng(0)
    fleet, truth = load_fleet(folder / "fleet.yaml"), list(read_truth(folder / "truth.csv"))
    tracks = "time,vehicle,label,x,y,vx,vy,var_x,cov_xy,var_y\n"
    for now, vehicle in ((now, vehicle) for now in truth[:30] for vehicle in fleet.vehicles):
        for name, (x, y) in zip(now.ids, random.normal(now.position, 1.5), strict=True):
            if random.random() < 0.9:
                tracks += f"{now.time},{vehicle},{name}{'b' * (random.random() < 0.02)},{x},{y},0,0,2,0.5,2\n"
    covered, frames = Reach._covered, {now.position.tobytes(): now.ids for now in truth}

    def unequipped(self, name, pose, tree):
        return {
            row for row in covered(self, name, pose, tree) if frames[tree.data.tobytes()][row] not in fleet.vehicles
        }

    monkeypatch.setattr(Reach, "_covered", unequipped)
    scores = evaluate(tracks, (folder / "truth.csv").read_text(), fleet=fleet)
    command = [sys.executable, shared / "tools" / "score.py", folder, tmp_path / "tracks.csv"]
    expected = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    expected["gospa_per_object"] = expected.pop("gospa")
    assert {key: scores[key] for key in expected} == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("labels", ["AAA", "ABC"], ids=["the same labels", "new labels"])
def test_each_lap_of_a_looped_bag_is_judged_by_itself(evaluate, labels):
    """The laps are 0.1, 0.2 and 0.3 m off, and the last is stopped half way."""
    truth = "time,id,x,y\n" + "".join(f"{k / 10},{i},{k},{9 * i}\n" for k in range(40) for i in (0, 1))
    tracks = "time,label,x,y\n" + "".join(
        f"{k / 10},{label}{i},{k},{9 * i + lap / 10}\n"
        for lap, label, steps in zip((1, 2, 3), labels, (40, 40, 20), strict=True)
        for k in range(steps)
        for i in (0, 1)
    )
    scores = evaluate(tracks, truth)
    assert [scores[key] for key in ("laps", "scored_steps", "coverage", "false", "label_switches")] == [3, 100, 1, 0, 0]
    assert scores["error_m"] == pytest.approx(0.18)


def test_rows_in_another_order_are_no_laps(evaluate):
    walkers = {"a": 0.0, "b": 0.6, "c": 9.0, "d": 20.0}

    def rows(*groups):
        return "".join(f"{k / 10},{name},{k / 10},{walkers[name]}\n" for g in groups for k in range(30) for name in g)

    for groups in (("a", "b"), ("ab", "cd")):
        scores = evaluate("time,label,x,y\n" + rows(*groups), "time,id,x,y\n" + rows("".join(groups)))
        assert (scores["laps"], scores["gospa"]) == (1, 0)
    assert "same label twice" in evaluate(f"time,label,x,y\n{rows('ab')}0.1,a,0,0\n", "time,id,x,y\n" + rows("ab"))


def test_own_frame_size_and_class_agree_with_the_independent_scorer(evaluate, shared, tmp_path):
    """That scorer never asks for a fleet member, so nobody sees one here."""
    source, random = shared / "recordings" / "motorway_field", np.random.default_rng(0)
    fleet, frames = load_fleet(source / "fleet.yaml"), list(islice(read_truth(source / "truth.csv"), 20))
    header, *lines = (source / "truth.csv").read_text().splitlines()[: 1 + sum(len(now.ids) for now in frames)]
    lines = [line.rpartition(",")[0] + "," if line.split(",")[1] in fleet.vehicles else line for line in lines]
    tracks = "time,vehicle,label,x,y,vx,vy,var_x,cov_xy,var_y,length,class\n"
    for now, vehicle in product(frames, fleet.vehicles):
        for name, (x, y) in zip(now.ids, random.normal(now.position, 1.0), strict=True):
            tracks += f"{now.time},{vehicle},{name},{x},{y},20,0,3,0,3,5,{random.choice(['car', 'heavy'])}\n"
    shutil.copy(source / "errors.csv", tmp_path)
    scores = evaluate(tracks, "\n".join([header, *lines]), fleet=fleet)
    shutil.copy(source / "fleet.yaml", tmp_path)
    command = [sys.executable, shared / "tools" / "score.py", tmp_path, tmp_path / "tracks.csv"]
    expected = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    expected["gospa_per_object"] = expected.pop("gospa")
    assert len(expected) == 10 and {key: scores[key] for key in expected} == pytest.approx(expected, abs=1e-4)


def test_spellings_that_change_the_scores_are_named(tmp_path, capsys):
    (tmp_path / "truth.csv").write_text("time,id,x,y,Class,Seen By\n0.1,ego,0,0,Car,\n0.1,b,9,0,Heavy,ego\n")
    (tmp_path / "tracks.csv").write_text("time,vehicle,label,x,y,class\n0.1,ego,1,9,1,truck\n0.1,EGO,1,9,1,heavy\n")
    assert main(["evaluate", str(tmp_path / "tracks.csv"), str(tmp_path / "truth.csv"), "--json"]) == 0
    printed = capsys.readouterr()
    assert "'EGO' and 'ego' count as different" in printed.err and "class 'truck' is always wrong" in printed.err
    assert [json.loads(printed.out)[key] for key in ("class_right", "near_error_m")] == [0.5, 1]


def test_another_programs_errors_file_is_left_alone(evaluate, tmp_path):
    (tmp_path / "errors.csv").write_text("line,message\n3,no such file\n")
    assert evaluate(TRACKS, TRUTH)["error_m"] == 0.75
    (tmp_path / "errors.csv").write_text("time,vehicle,x,y,yaw,clock\n0.1,a,0,0.5,0,0\n")
    assert evaluate(TRACKS, TRUTH)["error_m"] == 0.25
    (tmp_path / "errors.csv").write_text("time,vehicle,x,y\n0.1,a,0,0.5\n")
    assert "has no column yaw, clock" in evaluate(TRACKS, TRUTH)


def test_no_cell_becomes_a_formula():
    assert [as_text(cell) for cell in ("=1+1", "@x", "-1+cmd", "-1.5", "car")] == [
        "'=1+1",
        "'@x",
        "'-1+cmd",
        "-1.5",
        "car",
    ]
