import contextlib
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from fleet_kit import Network, posterior
from hypothesis import given, settings
from hypothesis import strategies as st

from dclmb_ros import Pose, fuse
from dclmb_ros.errors import BadMessage
from dclmb_ros.lmb.posterior import RadarEstimate, Returns
from dclmb_ros.lmb.shape import unknown_shapes
from dclmb_ros.radio import bundles, packets
from dclmb_ros.radio.filter_output import decode_output, encode_output
from dclmb_ros.radio.lmb_message import decode_posterior, encode_posterior
from dclmb_ros.radio.records import decode_covariance

GOOD = posterior(2, 1.0, [(10, 5, 3, 0), (-20, 1, 0, 0)], at=(5.0, 5.0))


def sent_by(density, **options):
    network = Network([density.origin], **options)
    network.step(round(density.time, 1), [density])
    return [message for _, data in network.sent for message in bundles.unpack(data)]


def test_a_whole_posterior_survives_its_message():
    cloud = np.random.default_rng(0).normal(size=(2, 5, 7)).astype(np.float32)
    original = replace(posterior(2, 1_760_000_000.123456, [(412_345.678, 5e6), (0, 0)]), particles=cloud)
    for padding in range(4):
        decoded = decode_posterior(encode_posterior(original) + bytes(padding))
        assert (decoded.origin, decoded.time, decoded.sectors) == (2, original.time, original.sectors)
        for name in ("labels", "existence", "mean", "covariance", "moved", "particles"):
            assert np.array_equal(getattr(decoded, name), getattr(original, name))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_a_compact_track_keeps_its_precision_at_utm_coordinates(seed):
    rng, at = np.random.default_rng(seed), np.array([412_000.123, 5_300_000.456])
    state = np.append(at + rng.uniform(-300, 300, 2), rng.uniform(-50, 50, 2))
    factor = rng.normal(size=(4, 4)) * rng.uniform(0.1, 2, (4, 1))
    covariance = factor @ factor.T + 0.01 * np.eye(4)
    picture = fuse(
        [posterior(9, 1_760_000_000.05, [state], 0.9, tuple(at), 17_599_990_000, covariance=covariance[None])]
    )
    assert picture.mean[0] == pytest.approx(state, abs=0.011, rel=0)
    assert picture.labels[0] >> 28 == 17_599_990_000
    assert picture.existence[0] == pytest.approx(0.9, abs=0.006)
    assert np.diag(picture.covariance[0]) == pytest.approx(
        np.diag(covariance), rel=0.15, abs=0.002 * covariance.trace()
    )


def test_many_tracks_split_into_messages_that_are_useful_alone():
    crowd = posterior(2, 1.0, [(3 * (n % 10), 3 * (n // 10) + 5) for n in range(80)])
    messages = sent_by(crowd, radio={"budget_kbit_s": 1000})
    assert len(messages) == 3
    assert max(map(len, messages)) <= 1197
    counts = [
        len(Network([1]).step(1.0, [posterior(1, 1.0, [], at=(-99, 0))], lambda *_, data=data: [data])[1])
        for data in messages
    ]
    assert min(counts) > 0
    assert sum(counts) == 80


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"existence": np.array([0.5, 1.5])}, "existence"),
        ({"existence": np.array([0.5, math.nan])}, "existence"),
        ({"existence": np.array([0.5])}, "malformed"),
        ({"mean": np.full((2, 4), math.inf)}, "values"),
        ({"labels": np.array([-1, 5])}, "values"),
        ({"covariance": np.ones((2, 4, 4))}, "covariance"),
        ({"covariance": np.full((2, 4, 4), math.nan)}, "covariance"),
        ({"particles": np.full((2, 5, 3), math.nan, np.float32)}, "values"),
        ({"time": 1e15}, "stamp"),
        ({"time": math.nan}, "stamp"),
        ({"pose": Pose(vx=math.nan)}, "values"),
        ({"pose": Pose(var_x=1.0, cov_xy=2.0, var_y=1.0)}, "covariance"),
    ],
)
def test_bad_posteriors_are_refused_by_cause(change, cause):
    with pytest.raises(BadMessage) as raised:
        decode_posterior(encode_posterior(replace(GOOD, **change)))
    assert raised.value.cause == cause


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"time": -1.0}, "stamp"),
        ({"clutter_density": math.nan}, "values"),
        ({"part": 1}, "malformed"),
        ({"parts": 200}, "too_large"),
        ({"records": bytes(47 * 40)}, "too_large"),
    ],
)
def test_bad_packets_are_refused_by_cause(change, cause):
    packet = packets.decode_packet(sent_by(GOOD)[0])._replace(**change)
    with pytest.raises(BadMessage) as raised:
        packets.decode_packet(packets.encode_packet(packet, 1, 2, Pose()))
    assert raised.value.cause == cause


@pytest.mark.parametrize("fusion", ["provenance", "paper"])
@settings(max_examples=150, deadline=None, derandomize=True)
@given(data=st.data())
def test_damaged_messages_never_stop_a_vehicle_or_spoil_its_output(fusion, data):
    message = bytearray(sent_by(GOOD, fusion=fusion)[0])
    for place, value in data.draw(
        st.lists(st.tuples(st.integers(0, len(message) - 1), st.integers(0, 255)), max_size=12)
    ):
        message[place] = value
    message = bytes(message[: data.draw(st.sampled_from([None, None, None, 0, 20, 101, -1]))])
    for decode in (packets.decode_packet, decode_posterior):
        with contextlib.suppress(BadMessage):
            decode(message)
    network = Network([1], fusion=fusion)
    for time in (1.0, 1.1):
        picture = network.step(time, [posterior(1, time, [(30, -30)])], lambda *_: [message])[1]
        assert np.isfinite(picture.mean).all()
        assert (np.linalg.eigvalsh(picture.covariance) > 0).all()
        assert np.hypot(*(picture.mean[:, :2] - (30, -30)).T).min() < 2


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.binary(min_size=47 * 6, max_size=47 * 6))
def test_any_bytes_are_usable_records(records):
    packet = packets.decode_packet(sent_by(GOOD)[0])._replace(records=records)
    messages = [packets.encode_packet(packet._replace(origin=i), 1, i, Pose()) for i in (2, 3)]
    picture = Network([1]).step(1.0, [posterior(1, 1.0, [(30, -30)])], lambda *_: messages)[1]
    assert np.isfinite(picture.mean).all()
    assert (np.linalg.eigvalsh(picture.covariance) > 0).all()
    assert len(set(picture.labels.tolist())) == len(picture) > 0


@pytest.mark.parametrize(("fusion", "name"), [("provenance", "compact"), ("paper", "lmb")])
def test_a_message_of_the_first_release_is_understood(fusion, name):
    """The files hold what release 29d2ad1 broadcast for GOOD."""
    message = bytes.fromhex((Path(__file__).parent / "data" / f"{name}_format_1.hex").read_text())
    network = Network([1], fusion=fusion)
    picture = network.step(1.0, [posterior(1, 1.0, [], at=(-99, 0))], lambda *_: [message])[1]
    order = picture.labels.argsort()
    assert picture.labels[order].tolist() == GOOD.labels.tolist()
    assert picture.mean[order] == pytest.approx(GOOD.mean, abs=0.01)
    if fusion == "provenance":  # Fusion adds its doubt about the origin's pose.
        covariance = decode_covariance(np.frombuffer(packets.decode_packet(message).records, packets.RECORD))
    else:
        covariance = picture.covariance[order]
    assert covariance == pytest.approx(GOOD.covariance, abs=0.003)
    assert not network.fusers[1].health.drops


def shaped():
    shape = unknown_shapes(2)
    shape[0] = (11.8, 2.5, -2.0, 1.2, 0.04, 0.003, 0.5, -0.25, (0.0, 0.0, 0.1, 0.88))
    return replace(GOOD, shape=shape)


def test_all_that_the_filter_knows_reaches_the_fuser():
    returns = (Returns(np.array([[5e6, 2.0], [3.0, 4.0]]), np.array([True, False])), Returns(np.zeros((0, 2)), []))
    original = replace(shaped(), radars=(RadarEstimate(1, 0.2, 1.0, 0.1, 0.9, 5.0, -1.5),), returns=returns)
    decoded = decode_output(encode_output(replace(original, height=512.5)))
    assert decoded.height == 512.5
    assert (decoded.shape.tobytes(), decoded.radars) == (original.shape.tobytes(), original.radars)
    np.testing.assert_equal(decoded.returns, returns)
    with pytest.raises(BadMessage, match="do not add up"):
        decode_output(encode_output(replace(original, shape=original.shape[:1])))


def test_a_shape_crosses_the_radio_and_costs_only_the_track_that_has_one():
    (message,) = sent_by(shaped())
    assert len(message) == len(sent_by(GOOD)[0]) + 13
    picture = Network([1]).step(1.0, [posterior(1, 1.0, [], at=(-99, 0))], lambda *_: [message])[1]
    received = picture.shape[picture.labels.argsort()]
    np.testing.assert_allclose(received.view(float), shaped().shape.view(float), rtol=0.04, atol=0.002)
