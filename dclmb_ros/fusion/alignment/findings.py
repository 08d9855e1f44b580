"""The solution as users get it: offsets, the correction of the own pose, and words that say what to mend."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.alignment.exact import NIL
from dclmb_ros.fusion.alignment.joint import JointFilter
from dclmb_ros.fusion.alignment.model import CLOCK, MOUNT, OFFSET, POSE, SHIFT, SIZE, YAW, Frame, X, Y, mount_bearings
from dclmb_ros.fusion.alignment.solution import Solution
from dclmb_ros.fusion.calibration import Calibration, Correction, Finding, Offset
from dclmb_ros.fusion.report import Origin
from dclmb_ros.lmb.geometry import Pose

# An error is worth a warning when it exceeds these by SURE of the estimate's standard deviations.
POSITION, HEADING, MOUNT_YAW, CLOCK_ERROR = 1.0, math.radians(1.5), math.radians(0.7), 0.015  # m, rad, rad, s
SURE = 2.0
STATED = 3.0  # standard deviations within which a stated covariance owns up to an error
MEND_POSITION = "check the GNSS and the antenna's offset, and state the odometry's covariance"
MEND_CLOCK = "synchronise the clock, with GNSS time or PTP"
SIDES = ("front", "front left", "left", "rear left", "rear", "rear right", "right", "front right")


def calibration(solution: Solution, joint: JointFilter, present: dict[int, Origin]) -> Calibration:
    """`present` has the origins that are at hand, by their rows."""
    errors, own = solution.errors(joint), solution.own
    if own not in present:
        return Calibration()
    frame = Frame.of(present[own].pose, errors[own])
    sigmas = np.sqrt(np.maximum((solution.doubt + solution.unproven).diagonal(0, 1, 2), 0.0) + NIL[OFFSET]).tolist()
    offsets = []
    for row, origin in present.items():
        if row != own:
            (x, y, yaw, clock), sigma = errors[row, OFFSET].tolist(), sigmas[row]
            place = complex(*origin.pose.position)
            shift = place - frame.place(place - complex(x, y))
            doubts = max(sigma[X], sigma[Y]), sigma[YAW], sigma[CLOCK]
            values = shift.real, shift.imag, yaw - frame.yaw, clock - frame.clock
            offsets.append(Offset(origin.id, *values, *doubts, bool(solution.ignored[row])))
    variance = _variances(solution, joint)
    found = [_set_aside(solution, present, row) for row in present if solution.aside[row]]
    for row in present:
        if not solution.exact[row] and not solution.aside[row]:
            found += _faults(present[row], errors[row], variance[row], solution.company[row] > 2)
    for row, offset in zip((row for row in present if row != own), offsets, strict=True):
        if solution.company[own] == 2 and solution.tied[row] and not offset.set_aside:
            found += _disputes(present[own], present[row], offset)
    correction = None
    if solution.company[own] > 1 and not solution.aside[own]:
        x, y, yaw, clock = (0.0 - errors[own, OFFSET]).tolist()
        correction = Correction(x, y, yaw, variance[own, POSE, POSE], clock, math.sqrt(variance[own, CLOCK, CLOCK]))
    return Calibration(tuple(offsets), correction, tuple(found))


def _variances(solution: Solution, joint: JointFilter) -> Array:
    """(n, SIZE, SIZE), in the fleet's frame. That frame is as good as the mean of the fleet's poses and clocks."""
    count, rows = len(joint.errors), np.arange(len(joint.errors))
    exact = solution.chance[:, None, None] * joint.covariance.reshape(count, SIZE, count, SIZE)[rows, :, rows]
    blocks = solution.covariance.reshape(count, SIZE, count, SIZE)
    variance = blocks[rows, :, rows] + exact
    return variance + np.diag(NIL) / 4


def _set_aside(solution: Solution, present: dict[int, Origin], row: int) -> Finding:
    vehicle = present[row].id
    mend = "check its localisation, radar mounts and clock"
    if len(present) == 2:
        mend = "two vehicles cannot tell which is wrong, so check the localisation, radar mounts and clocks of both"
    result = "it uses only its own" if row == solution.own else "they are set aside"
    text = f"vehicle {vehicle}'s tracks contradict the others' and cannot be aligned, so {result} until they agree"
    return Finding(f"set_aside {vehicle}", f"{text}; {mend}", vehicle)


def _faults(origin: Origin, error: Array, variance: Array, outnumbered: bool) -> Iterator[Finding]:
    """Unless it is `outnumbered`, only what its own motion shows can be blamed on an origin."""
    pose, sigma = origin.pose, np.sqrt(variance.diagonal())

    def finding(kind: str, text: str, mend: str) -> Finding:
        return Finding(f"{kind} {origin.id}", f"vehicle {origin.id}'s {text}, which is corrected; {mend}", origin.id)

    shift = complex(*error[SHIFT]) * cmath.rect(1.0, error[YAW] - pose.yaw)
    if outnumbered and abs(shift) > max(POSITION + SURE * sigma[SHIFT].max(), _admitted(pose)):
        along, across = "ahead" if shift.real > 0 else "back", "left" if shift.imag > 0 else "right"
        text = f"position is {abs(shift.real):.1f} m too far {along} and {abs(shift.imag):.1f} m too far {across}"
        yield finding("position", text, MEND_POSITION)
    if outnumbered and abs(error[CLOCK]) > CLOCK_ERROR + SURE * sigma[CLOCK]:
        text = f"clock is {abs(error[CLOCK]) * 1e3:.0f} ms {'ahead of' if error[CLOCK] > 0 else 'behind'} the fleet's"
        yield finding("clock", text, MEND_CLOCK)
    heading = max(HEADING, STATED * math.sqrt(pose.var_yaw))
    if abs(error[YAW]) > heading + SURE * sigma[YAW]:
        yield finding("heading", f"heading is {_turn(error[YAW])}", "check its localiser's yaw")
        return
    for column, bearing in enumerate(mount_bearings(origin), MOUNT):
        side, both = SIDES[round(bearing / math.tau * len(SIDES)) % len(SIDES)], [YAW, column]
        if abs(error[column]) > MOUNT_YAW + SURE * sigma[column]:
            mend = f"straighten it or add {-math.degrees(error[column]):+.1f} to its mount.yaw_deg"
            yield finding(f"mount {side}", f"{side} radar puts things {_turn(error[column])}", mend)
        elif outnumbered and abs(error[both].sum()) > heading + SURE * math.sqrt(variance[np.ix_(both, both)].sum()):
            mend = "check its heading and that radar's mount.yaw_deg"
            yield finding(f"mount {side}", f"{side} radar puts things {_turn(error[both].sum())}", mend)


def _disputes(own: Origin, other: Origin, offset: Offset) -> Iterator[Finding]:
    """Between two vehicles that only have each other."""
    first, second = sorted((own.id, other.id))

    def finding(kind: str, amount: str, mend: str) -> Finding:
        text = f"the {kind}s of vehicles {first} and {second} are {amount} apart, which is corrected"
        return Finding(
            f"{kind} {first} {second}", f"{text}; two vehicles cannot tell which is wrong, so on each {mend}"
        )

    distance = math.hypot(offset.x, offset.y)
    if distance > max(POSITION + SURE * offset.sigma_position, math.hypot(_admitted(own.pose), _admitted(other.pose))):
        yield finding("frame", f"{distance:.1f} m", MEND_POSITION)
    if abs(offset.clock) > CLOCK_ERROR + SURE * offset.sigma_clock:
        yield finding("clock", f"{abs(offset.clock) * 1e3:.0f} ms", MEND_CLOCK)
    standing = not any((*own.pose.velocity, *other.pose.velocity))
    if standing and abs(offset.yaw) > MOUNT_YAW + SURE * offset.sigma_yaw:
        yield finding("direction", f"{abs(math.degrees(offset.yaw)):.1f}°", "check the heading and the radars' mounts")


def _admitted(pose: Pose) -> float:
    return STATED * math.sqrt(max(pose.var_x, pose.var_y))


def _turn(angle: float) -> str:
    return f"{abs(math.degrees(angle)):.1f}° too far {'left' if angle > 0 else 'right'}"
