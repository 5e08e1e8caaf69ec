import re
import tomllib
from importlib import resources

import numpy as np
import pytest
import tomlkit

from tests.plants import case_plant, load_dict, replay
from twin.config import units
from twin.config.material import built_in_names
from twin.errors import InputError
from twin.replay import fresh_engine
from twin_adapters.cli.plant import load

ROTOR, STEEL = "assets__rotor__", "materials__steel__"
TABLE = {"temperatures": [20, 600], "values": [38, 29], "unit": "W/(m*K)"}


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("1000 degF", units.TEMPERATURE, 537.777778),
        ("540 °C", units.TEMPERATURE, 540),
        ("540 DEG C", units.TEMPERATURE, 540),
        ("9 degF", units.TEMPERATURE.difference, 5),
        ("50 Hz", units.SPEED, 3000),
        ("3000 1/min", units.SPEED, 3000),
        ("314.159265 rad/s", units.SPEED, 3000),
        ("9 barg", units.PRESSURE, 1.001325),
        ("360 t/h", units.MASS_FLOW, 100),
        ("29000 ksi", units.STRESS, 199947.96),
        ("1.2e-05 / K", units.EXPANSION, 1.2e-5),
        ("1e-5 1/degF", units.EXPANSION, 1.8e-5),
        ("1500 W/(m²·K)", units.HEAT_TRANSFER, 1500),
        ("0.4 %", units.NUMBER, 0.004),
    ],
)
def test_units(text, kind, value):
    assert units.parse_quantity(text, kind) == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (ROTOR + "outer_radius", "450 kg", "outer_radius: 'kg' is not a unit of length; write it like \"450 mm\""),
        (ROTOR + "outer_radius", 450, "outer_radius: 450 needs a unit"),
        (ROTOR + "outer_radius", "450 m", "outer_radius: 450 m must be at most 3 m"),
        (ROTOR + "outer_radius", "0,45 m", "the decimal mark is a point"),
        (ROTOR + "outer_radius", "1 m^9^9^9", "not a known unit"),
        (ROTOR + "outer_radius", None, "assets.rotor.outer_radius: is missing"),
        (ROTOR + "outer_raduis", "1 m", "outer_raduis: unknown key; did you mean 'outer_radius'?"),
        (ROTOR + "outer_radius", {"value": "1 m", "cv": 0.1}, "outer_radius.cv: unknown key; did you mean 'cov'?"),
        (ROTOR + "outer_radius", {"value": "1 m", "cov": 0.5}, "outer_radius: it scatters from -0.645"),
        (ROTOR + "outer_radius", {"dist": "uniform", "low": "2 m", "high": "1 m"}, "high: must be above low"),
        (ROTOR + "outer_radius", TABLE, "cannot vary with temperature"),
        (ROTOR + "bore_radius", "440 mm", "bore_radius: must be below 90 %"),
        (ROTOR + "type", "steam-rotor", "type: unknown type 'steam-rotor'; did you mean 'steam_rotor'?"),
        (ROTOR + "material", "steal", "material: no material 'steal'; did you mean 'steel'?"),
        (ROTOR + "inputs__speed", "sped", "inputs.speed: no signal 'sped' in [signals]; did you mean 'speed'?"),
        (ROTOR + "inputs__speed", "wall", "signals.wall.unit: 'degC' is not a unit of speed"),
        (ROTOR + "inputs__steam_temperature", "wall", "give either surface_temperature or steam_temperature"),
        (ROTOR + "rated_speed", None, "rated_speed: is missing"),
        (ROTOR + "heat_transfer", "1500 W/(m^2*K)", "heat_transfer: has no effect without"),
        (ROTOR + "locations__bore", {}, "locations.bore: lies at the bore of a solid rotor"),
        (ROTOR + "locations__a.b", {}, "a name starts with a letter"),
        (ROTOR + "locations__groove__kt", True, "kt: True is not a plain number"),
        (ROTOR + "locations__groove__kt", float("nan"), "not a finite number"),
        (STEEL + "youngs_modulus", "200 MPa", "youngs_modulus: 200 MPa must be at least 10000"),
        (STEEL + "density", None, "needs the density of 'steel'"),
        (STEEL + "cyclic_curve", None, "cyclic_curve: is missing"),
        (STEEL + "conductivity", TABLE | {"values": [38]}, "has 1 entries for 2 temperatures"),
        (STEEL + "conductivity", TABLE | {"temperatures": [600, 20]}, "temperatures: must rise"),
        (STEEL + "conductivity", TABLE | {"unit": "W"}, "conductivity.unit: 'W' is not a unit of conductivity"),
        (STEEL + "strain_life__strength_exponent", 0.08, "strength_exponent: 0.08 must be at most -0.01"),
        (STEEL + "larson_miller__parameters", [18.5, 22.5], "each below the last"),
        (STEEL + "larson_miller__parameters", [22500, 18500], "parameters.0: 22500 must be at most 100"),
        (STEEL + "based_on", "21CrMoV57", "did you mean '21CrMoV5-7'?"),
        ("signals__wall__unit", "C", "signals.wall.unit: 'C' is not a unit of temperature; write it like \"540 degC\""),
        ("signals__wall__unit", "delta_degC", "is not a unit of temperature"),
        ("signals__wall__range", [0, 600], "signals.wall.range: 0 needs a unit"),
        ("signals__wall__error", {"cov": 0.01}, "error.cov: means nothing"),
        ("signals__wall", {"unit": "degC", "source": "dcs", "address": "a"}, "no source 'dcs' in [sources]"),
        ("sources__b", {"type": "mqtt", "url": "mqtt://h", "username": "u", "password": "hunter2"}, "keep secrets out"),
        ("timezone", "Europe/Berln", "did you mean 'Europe/Berlin'?"),
        ("ensemble__members", 10**9, "ensemble.members: must be less than or equal to 100000"),
        ("fault_trees__t", {"top": "a", "gates": {"a": {"or": ["rotr"]}}}, "gates.a: no asset or gate 'rotr'"),
        ("fault_trees__t", {"top": "a", "gates": {"a": {"or": ["b"]}, "b": {"and": ["a"]}}}, "run in a circle"),
        ("fault_trees__t", {"top": "a", "gates": {"a": {"at_least": 2, "of": ["rotor"]}}}, "more than the gate's 1"),
        ("fault_trees__t", {"top": "a", "gates": {"a": {"or": ["rotor"]}, "b": {"or": ["rotor"]}}}, "does not lead"),
    ],
)
def test_a_fault_is_named_with_its_place_and_mend(key, value, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        fresh_engine(load_dict(case_plant(**{key: value})))
    assert "plant.toml: " in str(caught.value)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_from_a_windows_editor_loads(tmp_path, encoding):
    text = tomlkit.dumps(case_plant(signals__wall__tag="Gehäuse"))
    (path := tmp_path / "plant.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load(path).plant.tag_of("wall") == "Gehäuse"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("horizon = “1 h”".encode(), "straight quotes"),
        (b"horizon = 1 h", "line 1"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"#" * 6_000_000, "5 MB at most"),
    ],
    ids=range(4),
)
def test_text_that_is_no_toml_is_refused_with_the_cause(tmp_path, data, message):
    (path := tmp_path / "plant.toml").write_bytes(data)
    with pytest.raises(InputError, match=message):
        load(path)


@pytest.mark.parametrize("name", built_in_names())
def test_every_built_in_number_has_an_origin_and_estimates_show_in_results(name):
    material = tomllib.loads((resources.files("twin") / "materials" / f"{name}.toml").read_text(encoding="utf-8"))
    assert all(entry["source"] for entry in material.values())
    results = replay(
        case_plant(assets__rotor__material=name, ensemble__members=20), {"wall": [40, 60], "speed": [0, 0]}
    )
    assert results["rotor.groove.fatigue_damage.estimated"]
    assert results["plant.failure_probability.estimated"]
    assert ("rotor.mean_temperature.estimated" in results) == (name != "20Kh3MVF")


@pytest.mark.parametrize(
    ("name", "celsius", "stress", "hours"),
    [
        ("21CrMoV5-7", 500, 220, 1e5),
        ("21CrMoV5-7", 525, 220, 1e4),
        ("21CrMoV5-7", 550, 120, 1e5),
        ("X10CrMoVNb9-1", 540, 183, 1e5),
        ("X10CrMoVNb9-1", 600, 123, 1e4),
    ],
)
def test_built_in_creep_curves_give_the_published_rupture_times_within_a_factor_of_two(name, celsius, stress, hours):
    plant = case_plant(assets__rotor__material=name, assets__rotor__locations__groove__creep_stress=f"{stress} MPa")
    per_hour = replay(plant, {"wall": [celsius] * 61, "speed": [3000] * 61})["rotor.groove.creep_damage"]
    assert abs(np.log2(per_hour * hours)) < 1
