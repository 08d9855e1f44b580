"""Findings, offsets and the radars' figures in summary.json and on the terminal."""

import json
import math
from dataclasses import replace

import numpy as np
from made_up_runs import fleet_of, step, write

from dclmb_ros.fusion.calibration import Calibration, Correction, Finding, Offset
from dclmb_ros.lmb.posterior import RadarEstimate
from dclmb_ros.report.results import describe


def saying(name, time, *findings):
    return replace(step(name, time, {}), calibration=Calibration(findings=findings))


def test_one_trouble_is_one_finding_in_the_words_of_the_vehicle_that_has_it(tmp_path):
    events = [
        saying("a", 1.0, Finding("stranger", "Who is that?", 77), Finding("clock", "b is late.", 2)),
        saying("b", 1.1, Finding("clock", "Set my clock.", 2)),
        saying("a", 1.2, Finding("clock", "b is still late.", 2)),
    ]
    summary = write(tmp_path, fleet_of("ab"), events)
    clock, stranger = summary["findings"]
    said = {"said_by": ["a", "b"], "seconds": 0.2, "first": 1.0, "last": 1.2}
    assert clock == {"vehicle": "b", "key": "clock", "text": "Set my clock.", **said}
    assert stranger["vehicle"] == "id 77" and "Check b (said for 0.2 s): Set my clock." in describe(summary)


def test_a_radar_that_stays_askew_is_a_finding(tmp_path):
    def askew(name, time, degrees):
        return replace(step(name, time, {}), radars=(RadarEstimate(0, 0.3, 0.7, 0.2, 0.8, 5, degrees),))

    events = [askew("a", 1, -2.0), askew("b", 1, 1.4), askew("a", 1.1, -1.5), askew("b", 1.1, 0.3)]
    (finding,) = write(tmp_path, fleet_of("ab"), events)["findings"]
    assert finding["vehicle"] == "a" and "add -1.5 to its mount.yaw_deg" in finding["text"]


def test_the_newest_estimates_outlast_a_meeting(tmp_path):
    offset = Offset(2, 1.5, -0.5, math.radians(2), 0.06, 0.1, math.radians(0.2), math.inf, False)
    calibration = Calibration((offset,), Correction(1, 2, 0, np.diag([0.25, 0.25, 0]), -0.03, 0.01))
    met = replace(step("a", 1, {}), calibration=calibration, radars=(RadarEstimate(0, 0.3, 0.7, 0.2, 0.8, 5, 1.5),))
    write(tmp_path, fleet_of("ab", {"sigma_range": 0.3}), [met, step("a", 1.1, {})])
    own = json.loads((tmp_path / "summary.json").read_text())["calibration"]["a"]
    values = {"x": 1.5, "y": -0.5, "yaw_deg": 2, "clock": 0.06, "set_aside": False}
    assert own["offsets"] == {"b": values | {"sigma_position": 0.1, "sigma_yaw_deg": 0.2, "sigma_clock": None}}
    assert [own["correction"][key] for key in ("x", "clock", "sigma_position")] == [1, -0.03, 0.5]
    assert [own["radars"][0][key] for key in ("stated", "clutter_per_scan", "yaw_error_deg")] == [
        ["sigma_range"],
        5,
        1.5,
    ]
