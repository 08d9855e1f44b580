"""A fusion step and the truth as the fields of their messages, and back."""

import array
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from dclmb_ros.arrays import Array
from dclmb_ros.errors import BadMessage
from dclmb_ros.fusion.calibration import Calibration, Correction, Finding, Offset
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.posterior import RadarEstimate, Returns
from dclmb_ros.lmb.shape import SHAPE
from dclmb_ros.messages.ros_input import stamp_of
from dclmb_ros.messages.track_messages import FORMAT_VERSION, Fields, header
from dclmb_ros.messages.truth import PoseError, TruthFrame
from dclmb_ros.vehicle.step import Step

_SHAPE_WIDTH = SHAPE.itemsize // np.dtype(float).itemsize


def step_fields(step: Step) -> Fields:
    return {
        "version": FORMAT_VERSION,
        "vehicle": step.vehicle,
        "time": float(step.fused.time),
        "fused": _table_fields(step.fused),
        "alone": _table_fields(step.alone),
        "pose": np.array(step.pose, float),
        "sectors": _flat(step.sectors),
        "neighbours": _flat(step.neighbours, "H"),
        "sent_bytes": int(step.sent_bytes),
        "largest_message": int(step.largest_message),
        "cpu_ms": float(step.cpu_ms),
    }


def to_step(message: Any) -> Step:
    """Raises BadMessage."""
    _check_version(message)
    fused, alone = _to_picture(message.fused, message.time), _to_picture(message.alone, message.time)
    sectors = tuple(Sector(*row) for row in _rows(message.sectors, len(message.sectors) // 6, 6).tolist())
    pose, load = Pose(*_rows(message.pose, 10).tolist()), (message.sent_bytes, message.largest_message, message.cpu_ms)
    return Step(message.vehicle, fused, alone, pose, sectors, tuple(message.neighbours), *load)


def detailed_step_fields(step: Step) -> Fields:
    offsets, correction, findings = step.calibration.offsets, step.calibration.correction, step.calibration.findings
    places = np.concatenate([np.zeros((0, 2)), *(scan.position for scan in step.returns)])
    return {
        "step": step_fields(step),
        "height": float(step.height),
        "fused_shapes": _flat(structured_to_unstructured(step.fused.shape)),
        "alone_shapes": _flat(structured_to_unstructured(step.alone.shape)),
        "radars": _flat(step.radars),
        "return_count": _flat([len(scan.position) for scan in step.returns], "I"),
        "returns": _flat(places - step.pose.position, "f"),
        "moving": [moving for scan in step.returns for moving in scan.moving.tolist()],
        "offsets": _flat(offsets),
        "correction": _flat(_correction_values(correction) if correction else []),
        "finding_keys": [finding.key for finding in findings],
        "finding_texts": [finding.text for finding in findings],
        "finding_vehicles": [int(finding.vehicle) for finding in findings],
    }


def to_detailed_step(message: Any) -> Step:
    """Raises BadMessage."""
    step = to_step(message.step)
    return replace(
        step,
        fused=_with_shapes(step.fused, message.fused_shapes),
        alone=_with_shapes(step.alone, message.alone_shapes),
        calibration=_to_calibration(message),
        radars=tuple(RadarEstimate(int(radar), *rest) for radar, *rest in _records(message.radars, RadarEstimate)),
        returns=_to_returns(message, step.pose),
        height=message.height,
    )


def truth_fields(frame: TruthFrame, frame_id: str) -> Fields:
    columns = {name: _flat(getattr(frame, name)) for name in ("position", "velocity", "yaw")}
    return {"header": header(frame.time, frame_id), "version": FORMAT_VERSION, "ids": list(frame.ids), **columns}


def to_truth(message: Any) -> TruthFrame:
    """Raises BadMessage."""
    _check_version(message)
    count = len(message.ids)
    position, velocity = _rows(message.position, count, 2), _rows(message.velocity, count, 2)
    return TruthFrame(stamp_of(message), tuple(message.ids), position, velocity, _rows(message.yaw, count))


def detailed_truth_fields(frame: TruthFrame, frame_id: str) -> Fields:
    return {
        "truth": truth_fields(frame, frame_id),
        "size": _flat([] if frame.size is None else frame.size),
        "classes": list(frame.classes or ()),
        "seen_by": [" ".join(names) for names in frame.seen_by or ()],
        "error_vehicles": list(frame.errors),
        "errors": _flat(list(frame.errors.values())),
    }


def to_detailed_truth(message: Any) -> TruthFrame:
    """Raises BadMessage."""
    frame = to_truth(message.truth)
    count, errors = len(frame.ids), _rows(message.errors, len(message.error_vehicles), len(PoseError._fields))
    return replace(
        frame,
        size=_rows(message.size, count, 2) if len(message.size) else None,
        classes=tuple(_rows(message.classes, count).tolist()) if len(message.classes) else None,
        seen_by=tuple(tuple(names.split()) for names in _rows(message.seen_by, count)) if message.seen_by else None,
        errors={name: PoseError(*row) for name, row in zip(message.error_vehicles, errors.tolist(), strict=True)},
    )


def _correction_values(correction: Correction) -> list[float]:
    x, y, yaw, clock = correction.x, correction.y, correction.yaw, correction.clock
    return [x, y, yaw, clock, correction.sigma_clock, *correction.covariance.flat]


def _to_calibration(message: Any) -> Calibration:
    rows = (Offset(*row) for row in _records(message.offsets, Offset))
    offsets = tuple(row._replace(origin=int(row.origin), set_aside=bool(row.set_aside)) for row in rows)
    correction = None
    if len(message.correction):
        x, y, yaw, clock, sigma_clock, *covariance = _rows(message.correction, 5 + 3 * 3).tolist()
        correction = Correction(x, y, yaw, np.reshape(covariance, (3, 3)), clock, sigma_clock)
    keys = message.finding_keys
    texts, vehicles = (_rows(part, len(keys)).tolist() for part in (message.finding_texts, message.finding_vehicles))
    return Calibration(offsets, correction, tuple(map(Finding, keys, texts, vehicles)))


def _to_returns(message: Any, pose: Pose) -> tuple[Returns, ...]:
    total, ends = sum(message.return_count), np.cumsum(message.return_count, dtype=int)
    places = _rows(message.returns, total, 2).astype(float) + pose.position
    moving = _rows(message.moving, total).astype(bool)
    return tuple(map(Returns, np.split(places, ends)[:-1], np.split(moving, ends)))


def _with_shapes(picture: Picture, values: Any) -> Picture:
    return replace(picture, shape=unstructured_to_structured(_rows(values, len(picture), _SHAPE_WIDTH), SHAPE))


def _records(values: Any, kind: Any) -> list[list[Any]]:
    """Rows with as many numbers as the named tuple has fields."""
    table = _rows(values, len(values) // len(kind._fields), len(kind._fields))
    if not np.isfinite(table[:, 0]).all():
        raise BadMessage("malformed", f"a {kind.__name__} has no number")
    return table.tolist()


def _table_fields(picture: Picture) -> Fields:
    return {
        **{name: _flat(getattr(picture, name)) for name in ("existence", "mean", "covariance", "age")},
        **{name: _flat(getattr(picture, name), "q") for name in ("labels", "member")},
        "stationary": picture.stationary.tolist(),
        "support_count": _flat([len(ids) for ids in picture.support], "H"),
        "support": _flat([origin for ids in picture.support for origin in ids], "H"),
    }


def _to_picture(table: Any, time: float) -> Picture:
    count = len(table.labels)
    shapes = {"labels": (), "existence": (), "mean": (4,), "covariance": (4, 4), "age": (), "member": ()}
    columns = {name: _rows(getattr(table, name), count, *shape) for name, shape in shapes.items()}
    support, start = np.empty(count, object), 0
    for row, size in enumerate(_rows(table.support_count, count).tolist()):
        support[row], start = tuple(table.support[start : start + size]), start + size
    return Picture(time, **columns, stationary=_rows(table.stationary, count).astype(bool), support=support)


def _flat(values: Any, code: str = "d") -> array.array:
    return array.array(code, np.asarray(values, code).tobytes())


def _rows(values: Any, *shape: int) -> Array:
    try:
        return np.asarray(values).reshape(shape)
    except ValueError:
        raise BadMessage("malformed", f"an array of {len(values)} values should have the shape {shape}") from None


def _check_version(message: Any) -> None:
    if message.version != FORMAT_VERSION:
        detail = f"{type(message).__name__} has format version {message.version}; this node reads {FORMAT_VERSION}"
        raise BadMessage("version", detail)
