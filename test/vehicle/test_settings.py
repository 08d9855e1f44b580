import re
from dataclasses import fields

import pytest

from dclmb_ros.errors import InputError
from dclmb_ros.settings import leaves, to_data
from dclmb_ros.textfiles import MAX_YAML_BYTES
from dclmb_ros.vehicle.config import Mount, RadarConfig, SharedConfig, VehicleConfig, load_fleet
from dclmb_ros.vehicle.sensor_config import FieldNames

CLEAN = "link: {loss: 0.001}\nvehicles:\n  car:\n    id: 10\n    radars:\n      - topic: /radar  # für vorne\n"


@pytest.fixture
def load(tmp_path):
    def load(content, overrides=None):
        (tmp_path / "fleet.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_fleet(tmp_path / "fleet.yaml", overrides)

    return load


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("0.001", "1e-3"),
        CLEAN.replace("0.001", '"0.001"'),
        CLEAN.replace("10", "010"),
    ],
)
def test_files_as_people_save_them(load, saved):
    assert load(saved) == load(CLEAN)
    assert (load(saved).link.loss, load(saved).vehicles["car"].id) == (0.001, 10)


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (CLEAN.replace("loss", "los"), "unknown key 'link.los'; did you mean 'loss'"),
        (CLEAN.replace("0.001", "2"), "link.loss: 2 is above the maximum of 1.0"),
        (CLEAN.replace("0.001", "'0,001'"), "decimal point"),
        (CLEAN.replace("0.001", "nan"), "finite"),
        (CLEAN.replace("id: 10", "id: 1.5"), "whole number"),
        (CLEAN.replace("    id: 10\n", ""), "missing key 'vehicles.car.id'"),
        (CLEAN.replace("car", "my car"), "no ROS name"),
        (CLEAN + "fusion: provenence\n", "did you mean 'provenance'"),
        (CLEAN + "version: 2\n", "version: 2 is above"),
        (CLEAN + "link: {}\n", "'link' is given twice"),
        (CLEAN + "  van: {id: 10}\n", "car and van have the same id"),
        (CLEAN + "  van: {id: 1, density: particle}\nfusion: paper\n", "one density"),
        (CLEAN.replace("  car", "\tcar"), "tabs"),
        (CLEAN.encode("cp1252"), "save it as UTF-8"),
        ("", "missing key 'vehicles'"),
        ("- 1", "expected keys and values"),
        ("a: &a [*a]", "limit"),
        pytest.param("[" * 5000, "nested too deeply", id="deep"),
        pytest.param("#" * (MAX_YAML_BYTES + 1), "larger than the limit", id="large"),
    ],
)
def test_bad_files_name_the_cause(load, saved, cause):
    with pytest.raises(InputError, match=cause):
        load(saved)


def test_overrides_and_the_round_trip(load):
    fleet = load(CLEAN, {"vehicles.*.radars.0.max_range": "70", "radio.allow": ["3"]})
    assert (fleet.vehicles["car"].radars[0].max_range, fleet.radio.allow) == (70.0, (3,))
    assert load(fleet.to_yaml()) == fleet


def test_the_reference_configuration_has_every_key_at_its_default(repository):
    path = repository / "config" / "reference.yaml"
    fleet, named = load_fleet(path), set(re.findall(r"(\w+):", path.read_text(encoding="utf-8")))
    shared = {key: value for key, value in to_data(fleet).items() if key != "vehicles"}
    assert shared == to_data(SharedConfig())
    plain = VehicleConfig(id=1, odometry="/vehicle_1/odom", radars=(RadarConfig(topic="/vehicle_1/radar"),))
    assert to_data(fleet.vehicles["vehicle_1"]) == to_data(plain)  # So nothing that is learned is stated.
    keys = {part for key, _, _ in leaves(SharedConfig()) for part in key.split(".")}
    keys |= {field.name for kind in (VehicleConfig, RadarConfig, Mount, FieldNames) for field in fields(kind)}
    assert keys - named == set()


def test_a_non_breaking_space_is_named_unless_it_is_quoted_or_in_a_comment(tmp_path):
    path = tmp_path / "fleet.yaml"
    path.write_text('# a\u00a0note\nframe_id: "a\u00a0b"\nvehicles:\n  car: {id: 1}\n', encoding="utf-8")
    assert load_fleet(path).frame_id == "a\u00a0b"
    path.write_text("vehicles:\n\u00a0\u00a0car: {id: 1}\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 2: a non-breaking space"):
        load_fleet(path)
