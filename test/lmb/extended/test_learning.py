from dataclasses import replace

import pytest
from street import MODEL, Body, Street

TRAFFIC = [Body(x + 1j * y, 15 + 0.3 * k + 0j) for k, (x, y) in enumerate([(20, 4), (-25, -4), (35, -4), (-40, 4)])]


@pytest.mark.parametrize(
    ("sigmas", "detection", "clutter"), [((0.15, 0.6, 0.1), 0.95, 3), ((0.5, 2.0, 0.5), 0.65, 30)], ids=["fine", "poor"]
)
def test_what_is_left_out_is_learned(sigmas, detection, clutter):
    (radar,) = Street(TRAFFIC, speed=15, sigmas=sigmas, detection=detection, clutter=clutter).drive(12)[-1].radars
    assert (radar.sigma_range, radar.sigma_azimuth_deg, radar.sigma_range_rate) == pytest.approx(sigmas, rel=0.35)
    assert radar.detection_probability == pytest.approx(detection, abs=0.15)
    assert radar.clutter_per_scan == pytest.approx(clutter, rel=0.3)


def test_what_is_stated_is_used():
    stated = {"sigma_range": 0.4, "sigma_azimuth_deg": 1.5, "detection_probability": 0.7, "clutter_per_scan": 20.0}
    (radar,) = Street(TRAFFIC, speed=15).drive(4, model=replace(MODEL, **stated))[-1].radars
    assert {name: getattr(radar, name) for name in stated} == pytest.approx(stated)
    assert radar.sigma_range_rate < 0.2
