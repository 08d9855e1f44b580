"""ROS parameters, declared from the settings dataclasses and validated by the same code as the YAML files."""

import re
import sys
from dataclasses import MISSING, Field, dataclass, fields, is_dataclass, replace
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from dclmb_ros.errors import InputError
from dclmb_ros.settings import Assumed, Settings, build, leaves, override, setting, to_data
from dclmb_ros.textfiles import parse_yaml
from dclmb_ros.vehicle.config import FleetConfig, SharedConfig, VehicleConfig, load_fleet

_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides.")
_MOST_ROWS = 100  # A greater index is a slip.
UNSTATED = "unstated"
_UNSTATED_DOC = "The parameters that were not stated: their defaults give way to what is learned or in TF."


@dataclass(frozen=True)
class FleetFile:
    config: str = setting(MISSING, "The fleet.yaml.")


def take_overrides(node: Node) -> dict[str, Any]:
    """The values given to a node. ROS gives an empty list no type, and no value.

    rclpy's public way to list them is to declare them all, which fails on such a list.
    """
    given = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
    return {name: [] if value is None else value for name, value in given.items() if not name.startswith(_OF_ROS)}


def parse_overrides(text: str) -> dict[str, Any]:
    if not isinstance(overrides := parse_yaml(text, "the parameter overrides"), dict):
        raise InputError('the parameter overrides takes keys and values: {"link.loss": 0.3}')
    return overrides


def declare_options(node: Node, kind: type[Settings], given: dict[str, Any]) -> Settings:
    try:
        options = build(kind, given)
    except InputError as error:
        raise InputError(f"parameters: {error}") from None
    _declare(node, options)
    return options


def declare_fleet(node: Node, config: str, name: str, given: dict[str, Any]) -> FleetConfig:
    """The fleet file, or without one a fleet of this vehicle alone, with the `given` parameters on top.

    The vehicle's own keys stand at the top level: `id`, `odometry`, `radars_0.topic`. An index follows an
    underscore, since no part of a ROS name may begin with a digit.
    """
    if config:
        fleet = load_fleet(config)
        fleet.vehicle(name)
    elif "id" not in given:
        raise InputError("set the parameter config to a fleet.yaml, or else id, odometry and radars_0.topic")
    data = to_data(fleet) if config else {"vehicles": {name: {}}}
    given = {re.sub(r"_(\d+)\.", r".\1.", key): value for key, value in _stated(given).items()}
    own = {declaration.name for declaration in fields(VehicleConfig)}
    try:
        for key, value in given.items():
            key = f"vehicles.{name}.{key}" if key.partition(".")[0] in own else key
            data = override(_with_rows(data, key.split(".")), key, value)
        fleet = build(FleetConfig, data)
    except InputError as error:
        raise InputError(f"parameters: {error}") from None
    shared = SharedConfig(**{f.name: getattr(fleet, f.name) for f in fields(SharedConfig)})
    unstated = _declare(node, replace(shared, density=fleet.density_of(name)))
    if unstated := unstated + _declare(node, replace(fleet.vehicle(name), density=None)):
        descriptor = ParameterDescriptor(description=_UNSTATED_DOC, read_only=True)
        node.declare_parameter(UNSTATED, unstated, descriptor, ignore_override=True)
    return fleet


def _with_rows(data: Any, parts: list[str]) -> Any:
    """`data`, whose lists are made long enough for the indices among a key's parts."""
    head, *rest = parts
    if head.isdecimal() and int(head) < _MOST_ROWS and isinstance(data, (list, type(None))):
        rows = [*(data or []), *[None] * (int(head) + 1 - len(data or []))]
        return [_with_rows(row, rest) if rest and i == int(head) else row for i, row in enumerate(rows)]
    if rest and isinstance(data, (dict, type(None))):
        return (data or {}) | {head: _with_rows((data or {}).get(head), rest)}
    return data


def _stated(given: dict[str, Any]) -> dict[str, Any]:
    """A dump holds every default, and loading it must not pin those that are learned. One that was edited counts."""
    unstated = given.get(UNSTATED, [])
    if not isinstance(unstated, list):
        raise InputError(f"parameters: {UNSTATED} takes a list, as `ros2 param dump` writes it")
    return {key: value for key, value in given.items() if key != UNSTATED and f"{key}={value}" not in unstated}


def _declare(node: Node, settings: Any, path: str = "") -> list[str]:
    """Returns KEY=VALUE of each default that is not stated."""
    unstated = []
    for key, value, declaration in leaves(settings, path):
        if isinstance(value, tuple) and all(map(is_dataclass, value)) and declaration.metadata["high"] is None:
            for index, item in enumerate(value):
                unstated += _declare(node, item, f"{key}_{index}")
        elif value is not None:
            plain = float(value) if isinstance(value, float) else to_data(value)
            node.declare_parameter(key, plain, _descriptor(value, declaration), ignore_override=True)
            unstated += [f"{key}={plain}"] * isinstance(value, Assumed)
    return unstated


def _descriptor(value: Any, declaration: Field[Any]) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(description=declaration.metadata["doc"], read_only=True)
    low, high = declaration.metadata["low"], declaration.metadata["high"]
    if low is not None and isinstance(value, float):
        high = sys.float_info.max if high is None else high
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
    elif low is not None and isinstance(value, int):
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=sys.maxsize if high is None else high)]
    return descriptor
