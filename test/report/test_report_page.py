"""report.html, opened and operated in headless Chromium."""

import base64
import html
import json
import math
import re
import shutil
import subprocess
import zlib
from dataclasses import replace

import numpy as np
import pytest
from made_up_runs import boxed, fleet_of, frame, picture, step, write

from dclmb_ros.evaluation import series
from dclmb_ros.fusion.calibration import Calibration, Finding, Offset
from dclmb_ros.lmb.posterior import RadarEstimate, Returns
from dclmb_ros.messages.truth import PoseError
from dclmb_ros.report import frames
from dclmb_ros.report import page as report

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
X, Y, START = 412_000, 5_376_000, 1_760_000_000
HELPERS = """
const text = (id) => $(id).textContent;
const set = (id, value) => {
  $(id).value = value;
  ["input", "change"].forEach((kind) => $(id).dispatchEvent(new Event(kind, {bubbles: true})));
};
const amber = (id) => chunks($(id).getContext("2d").getImageData(0, 0, $(id).width, $(id).height).data, 4)
  .filter(([r, g, b, alpha]) => r === 255 && g === 178 && b === 36 && alpha === 255).length;
const titles = () => [...document.querySelectorAll("#charts h3")].map((node) => node.textContent);
"""


def in_browser(out, script, address=""):
    """What `script` returns in the opened report. Any error in the page fails the test."""
    if not BROWSER:
        pytest.skip("Chromium is not installed")
    page = (out / "report.html").read_text(encoding="utf-8")
    watch = "<script>const errors = []; window.onerror = (message) => errors.push(message);</script>"
    probe = f"""<script>{HELPERS} const result = (() => {{ {script} }})();</script>
        <script>document.body.append(element("pre", {{id: "probe"}}, JSON.stringify([errors, result])));</script>"""
    (out / "probe.html").write_text(page.replace("<main>", watch + "<main>") + probe, encoding="utf-8")
    options = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--window-size=900,600",
    ]
    command = [BROWSER, *options, f"--user-data-dir={out / 'profile'}", "--dump-dom"]
    dom = subprocess.run([*command, (out / "probe.html").as_uri() + address], capture_output=True, timeout=120).stdout
    errors, result = json.loads(html.unescape(re.search(r'<pre id="probe">(.*?)</pre>', dom.decode())[1]))
    assert errors == []
    return result


def stored(out, name):
    return json.loads(re.search(f'<script id="{name}".*?>(.*?)</script>', (out / "report.html").read_text("utf-8"))[1])


def drive(steps, truth=True):
    """a sees a car, and from step 10 on learns from b of a walker. b reports a ghost instead of the car."""
    for k in range(steps):
        time, car, walker = START + k / 10, (X + 10, Y + k % 50 / 10), (X + 65, Y + 5)
        if truth:
            yield frame(time, {"a": (X, Y), "b": (X + 60, Y), "car": car, "walker": walker})
        fused = {1: car} | ({2: walker} if k >= 10 else {})
        yield step("a", time, fused, {1: car}, (X, Y), (2,), sent=500, support={1: (1,), 2: (2,)})
        yield step("b", time, {2: walker, 3: (X, Y + 30)}, {2: walker}, (X + 60, Y), (1,), sent=500, support=(2,))


def test_the_playback_shows_what_neighbours_add(tmp_path):
    write(tmp_path, fleet_of("ab"), drive(30))
    script = """
        const look = () => [text("alone-count"), text("fused-count"), text("gain"), amber("fused") > 20];
        const seen = {opened: look(), amberAlone: amber("alone"), titles: titles()};
        seen.tip = maps[1].targetAt(...maps[1].pixel({x: 65, y: 5})).text;
        set("time", 3); seen.early = look();
        set("vehicle", 2); seen.other = look(); seen.address = location.hash;
        set("scope", "vehicle"); seen.legend = document.querySelectorAll(".legend")[2].textContent;
        document.querySelectorAll("#layers input, #playback button").forEach((control) => control.click());
        return {...seen, play: text("play"), colour: labelColour("17600000001-3-7")};"""
    seen = in_browser(tmp_path, script, "#vehicle=a&time=2")
    assert seen["opened"] == ["1 of 2 objects", "2 of 2 objects", "1 only through neighbours", True]
    assert seen["amberAlone"] == 0
    assert "x 412065.00 m, y 5376005.00 m" in seen["tip"]
    assert seen["early"] == ["1 of 2 objects", "1 of 2 objects", "", False]
    assert seen["other"][1] == "1 of 2 objects, 1 false"
    assert (seen["address"], seen["play"]) == ("#vehicle=b&time=0.3", "Pause")
    assert seen["legend"] == "localisation0missed2.5false2.5"
    assert len(seen["titles"]) == 6
    assert seen["colour"] == f"hsl({zlib.crc32(b'17600000001-3-7') % 360}, 85%, 60%)"


def test_without_truth_and_with_markup_in_the_users_text(tmp_path):
    title = '</script><img src=x onerror="document.title=1">{{frames}}<!--'
    write(tmp_path, fleet_of("ab"), drive(30, truth=False), title, {"drops": {"<b>cause</b>": 2}})
    script = """const heading = document.querySelector("h1").textContent;
        return [heading, document.images.length, text("fused-count"), titles(), text("tables")];"""
    heading, images, count, titles, tables = in_browser(tmp_path, script)
    assert (heading, images, count) == (title, 0, "2 objects")
    assert titles == ["Objects reported", "Neighbours heard", "Step time, ms", "Radio load, kbit/s"]
    assert "Dropped: <b>cause</b>2" in tables


def test_boxes_returns_and_what_to_mend(tmp_path):
    scan = Returns(np.array([[X + 12.3, Y - 45.6], [X - 7.0, Y + 8.0]]), np.array([True, False]))
    offset = Offset(2, 1.5, -0.5, math.radians(2), 0.06, 0.1, 0.001, 0.005, True)
    learned = {
        "returns": (scan,),
        "radars": (RadarEstimate(0, 0.11, 0.7, 0.2, 0.8, 5.0, 1.5),),
        "calibration": Calibration((offset,), None, (Finding("clock", "Set <b>the</b> clock.", 2),)),
    }
    lorry = boxed(picture(START, {1: (X + 20, Y)}), [(16, 2.5, math.pi / 2, "heavy")])
    write(tmp_path, fleet_of("ab"), [replace(step("a", START, {}, at=(X, Y)), fused=lorry, **learned)])
    script = """
        const painted = (place) => maps[1].pen.getImageData(...maps[1].pixel(place), 1, 1).data[3];
        layer("sectors").click();
        return {returns: returnsOf(frames[0], 1), shown: layer("returns").checked, findings: text("findings"),
                box: [painted({x: 20.5, y: 7}) > 0, painted({x: 27, y: 0.5}) > 0], calibration: text("calibration"),
                tip: maps[1].targetAt(...maps[1].pixel({x: 20, y: 0})).text};"""
    seen = in_browser(tmp_path, script)
    assert seen["returns"] == [{"x": 12.3, "y": -45.6, "moving": True}, {"x": -7, "y": 8, "moving": False}]
    assert seen["shown"] and seen["box"] == [True, False]
    assert "heavy" in seen["tip"] and "16.0 m long, 2.5 m wide" in seen["tip"]
    assert "b: Set <b>the</b> clock. Said by a for 0.1 s." in seen["findings"]
    assert "sigma_range0.11" in seen["calibration"]
    assert "b, set aside1.5, -0.5 ± 0.1 m2.0 ± 0.1°60 ± 5 ms" in seen["calibration"]


def test_the_truth_is_drawn_where_a_vehicle_with_a_wrong_pose_should_report_it(tmp_path):
    truth = replace(frame(1.0, {"a": (0, 0), "car": (10, 0)}), errors={"a": PoseError(3, 4, math.pi / 2)})
    write(tmp_path, fleet_of("a"), [truth, step("a", 1.0, {1: (3, 14)}, at=(3, 4))])
    script = """const {x, y} = truthOf(frames[0]).map(asSeenBy(frames[0], fleetOf(frames[0]).get(1)))[1];
        return [x + run.origin[0], y + run.origin[1], text("fused-count"), text("tables")];"""
    x, y, count, tables = in_browser(tmp_path, script)
    assert (x, y) == pytest.approx((3, 14), abs=0.01) and count == "1 of 1 object" and "Position5.00 m" in tables


def test_of_too_many_returns_the_moving_ones_are_kept(tmp_path):
    scan = Returns(np.random.default_rng(0).uniform(-90, 90, (5000, 2)), np.arange(5000) >= 4900)
    write(tmp_path, fleet_of("a"), [replace(step("a", 1.0, {}), returns=(scan,))])
    kept = np.frombuffer(base64.b64decode(stored(tmp_path, "frames")[0]["views"]["1"][2]), "<i2").reshape(-1, 2)
    assert (len(kept), (kept[:, 1] & 1).sum()) == (frames.MAX_RETURNS, 100)


def test_an_empty_run_has_a_page_that_says_so(tmp_path):
    write(tmp_path, fleet_of("a"), [])
    assert "nothing to play" in in_browser(tmp_path, 'return text("notice");')


def test_the_page_refers_to_nothing_outside_itself(tmp_path):
    write(tmp_path, fleet_of("ab"), drive(2))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert not re.search(r"\b(src|href)=|url\(|@import|fetch\(", page)


def test_a_long_run_is_thinned_evenly_to_the_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "MAX_BYTES", 20_000)
    monkeypatch.setattr(series, "MAX_POINTS", 20)
    write(tmp_path, fleet_of("ab"), drive(300))
    run, kept = stored(tmp_path, "run"), stored(tmp_path, "frames")
    assert 10_000 < len(json.dumps(kept, separators=(",", ":"))) < 20_100
    assert [one["elapsed"] for one in kept] == [k / 10 for k in range(0, 300, run["stride"])]
    assert (run["series"]["width"], len(run["series"]["time"])) == (16, 19)
    assert run["series"]["vehicles"]["a"]["counted"][:2] == [round(22 / 16, 2), 2]


def test_a_large_fleet_is_drawn_whole_and_followed_in_part(tmp_path):
    names = [f"car_{i}" for i in range(60)]
    steps = [
        step(name, k / 10, {}, at=(i, 0), neighbours=tuple(range(i % 30)))
        for k in range(4)
        for i, name in enumerate(names)
        if (i < 30) == (k < 2)
    ]
    write(tmp_path, fleet_of(names), steps)
    kept = stored(tmp_path, "frames")
    assert [(len(one["vehicles"]), len(one["views"])) for one in kept] == [(30, report.FOLLOWED_AT_ONCE)] * 4
    assert "30" in kept[0]["views"]
    assert "60" in kept[-1]["views"]
