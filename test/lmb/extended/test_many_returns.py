import numpy as np
import pytest
from fleet_kit import Run, driver

MANY = {"returns_per_object": "many"}


@pytest.mark.parametrize("body_share", [0, 1], ids=["near faces", "whole body"])
def test_cars_abreast_seen_from_both_ends_are_one_track_each_at_their_centres(body_share):
    radar = MANY | {"body_share": body_share}
    vehicles = {"a": driver(1, [[0, 0, 0], [5, 75, 0]], **radar), "b": driver(2, [[0, 45, 0], [5, 120, 0]], **radar)}
    run = Run(vehicles, {"left": [[0, 22, 3.5], [5, 97, 3.5]], "right": [[0, 23, 0], [5, 98, 0]]})
    steps, inside = range(25, 50), []
    for name in ("left", "right"):
        assert run.found("a", name, steps, within=0.8) > 0.9
        for k in steps:
            picture = run.steps["a", k].fused
            for row in run.rows("a", k, name):
                error = picture.mean[row, :2] - run.truth[k][name]
                inside.append(error @ np.linalg.solve(picture.covariance[row, :2, :2], error) < 5.99)
    assert np.mean(inside) > 0.8
    assert np.mean([len(run.steps["a", k].fused) for k in steps]) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("report_stationary", [True, False])
def test_surroundings_are_left_out_and_a_car_that_stops_stays(report_stationary):
    run = Run(
        {"ego": driver(1, [[0, 0, 0], [4, 20, 0]], **MANY, body_share=1)},
        {"car": [[0, 20, 0], [1, 30, 0], [2, 35, 0], [3, 35, 0], [4, 35, 0]]},
        reflectors=[{"line": [[-50, y], [70, y]], "spacing": 0.5} for y in (-9, 9)],
        consensus={"report_stationary": report_stationary},
    )
    assert run.found("ego", "car", range(8, 40), within=2) == 1
    assert len(run.labels("ego", "car", range(8, 40), within=2)) == 1
    last = run.steps["ego", 39].fused
    assert not run.steps["ego", 10].fused.stationary[run.rows("ego", 10, "car", 2)].any()
    assert last.stationary[run.rows("ego", 39, "car", 2)].all()
    assert len(last) <= 3 if report_stationary else len(last) == 1
