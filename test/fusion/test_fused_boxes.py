"""Origins that disagree on an object's size, and ghosts of vehicles."""

from dataclasses import replace

import numpy as np
import pytest
from fleet_kit import Network, posterior

from dclmb_ros import fuse
from dclmb_ros.lmb.labels import pack
from dclmb_ros.lmb.shape import centre_doubt, unknown_shapes


def boxes(origin, rows, time=5.0, **options):
    """Each row is x, y and length, and 0.5 if seen from behind or −0.5 from the front. All drive along x."""
    x, y, length, end = np.reshape(rows, (-1, 4)).T
    shape = unknown_shapes(len(x))
    shape["length"], shape["width"], shape["per_length"] = length, np.minimum(length, 2.0), end
    shape["yaw"], shape["var_yaw"], shape["var_length"], shape["var_width"] = 0.0, 0.01, (0.08 * length) ** 2, 0.01
    tracks = posterior(origin, time, [(*place, 20, 0) for place in zip(x, y, strict=True)], shape=shape, **options)
    return replace(tracks, covariance=tracks.covariance + centre_doubt(shape), extended=True)


def fused(*views):
    picture = fuse([boxes(n, rows, at=(-40, 9 * n)) for n, rows in enumerate(views, 1)])
    return np.column_stack((picture.mean[:, :2], picture.shape["length"]))[picture.mean[:, 0].argsort()]


LORRY, CAR = (0, 0, 16, 0.5), (0, 0, 4.5, 0.5)


@pytest.mark.parametrize(
    ("views", "expected"),
    [
        ([[LORRY], [(-5.75, 0, 4.5, 0.5)]], [(0, 0, 16)]),
        ([[LORRY], [LORRY], [(-5.75, 0, 4.5, 0.5), (5, 0, 4.5, 0.5)]], [(0, 0, 16)]),
        ([[CAR], [CAR], [(-5.75, 0, 16, 0.5)]], [(0, 0, 4.5)]),
        ([[LORRY], [(0, 3.5, 4.5, 0.5)]], [(0, 0, 16), (0, 3.5, 4.5)]),
        ([[CAR], [(6, 0, 4.5, 0.5)]], [(0, 0, 4.5), (6, 0, 4.5)]),
    ],
    ids=["a lorry's end", "a lorry in pieces", "a car taken for a lorry", "the next lane", "a queue"],
)
def test_one_vehicle_is_one_box(views, expected):
    assert sorted(fused(*views).round(1).tolist()) == [pytest.approx(box, abs=0.2) for box in expected]


def test_size_doubt_does_not_average_away_among_origins_that_see_one_end():
    along = [fuse([boxes(n, [LORRY], at=(-40, n)) for n in range(1, count)]).covariance[0, 0, 0] for count in (2, 8)]
    assert along[1] > 0.9 * along[0] > 0.36


def test_the_covariance_grows_where_origins_scatter():
    def variance(gap):
        return fuse([posterior(n, 1.0, [(10, gap * n)], at=(0, 9 * n)) for n in (1, 2)]).covariance[0, 1, 1]

    assert variance(0.9) > 2.5 * variance(0.0)


@pytest.mark.parametrize(
    ("born", "length", "watching", "reported"),
    [(47, 4.5, True, False), (44, 4.5, True, True), (47, 0.5, True, True), (47, 4.5, False, True)],
)
def test_a_neighbours_new_vehicle_waits_where_another_sees_nothing(born, length, watching, reported):
    rows, labels = [(90, 0, 4.5, 0.5), (20, 9, length, 0.5)], pack(np.array([1, born]), 2, np.arange(2))
    pictures = Network([1, 2]).step(5.0, [boxes(1, [], sees=watching), boxes(2, rows, at=(50, 0), labels=labels)])
    assert (len(pictures[1]), len(pictures[2])) == (1 + reported, 2)
