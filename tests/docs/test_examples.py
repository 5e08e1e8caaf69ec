"""The manual's TOML is valid, and the commands of the pages that are cheap to follow work."""

import re
import tomllib
from pathlib import Path

import pytest
import tomlkit

from scripts.reference.sample import merged
from tests.docs.manual import PAGES, ROOT, blocks, name_of
from twin.fleet.config import load_fleet
from twin.studies.config import load_study
from twin.surrogates.card import Card
from twin_adapters.cli.plant import load
from twin_adapters.cli.study import MODEL_TYPES, UsersFiles

SCAFFOLD = tomllib.loads(Path(__file__).with_name("scaffold.toml").read_text())
TWINS = {"hp": "rotor", "ip": "rotor", "lp": "rotor", "rear": "front", "thrust": "front", "spare_thrust": "front"}
FLEET = tomllib.loads((ROOT / "twin/examples/studies/fleet.toml").read_text(encoding="utf-8"))
STUDY = {"inputs": {"radius": {"mean": 1, "sd": 0.1}}, "outputs": {"area": "radius ** 2"}}
STATION = """<opsa-mef><define-fault-tree name="station">
<define-gate name="top"><or><basic-event name="RotorBurst"/><basic-event name="Flood"/></or></define-gate>
<define-basic-event name="RotorBurst"><float value="0.1"/></define-basic-event>
<define-basic-event name="Flood"><float value="0.1"/></define-basic-event>
</define-fault-tree></opsa-mef>"""
EXAMPLES = [
    pytest.param(page.name, block.text, id=f"{name_of(page)}:{at}")
    for page in PAGES
    for at, block in enumerate(blocks(page))
    if block.language == "toml" and page.name != "guide.md"
]


def write(path, table):
    Path(path).write_text(tomlkit.dumps(table), encoding="utf-8")
    return Path(path)


def plant_around(example, text):
    """With the scaffold's assets that the text names."""
    known = SCAFFOLD["assets"] | {name: SCAFFOLD["assets"][like] for name, like in TWINS.items()}
    known["ip"] = merged(known["ip"], {"inputs": {"surface_temperature": "gas"}})
    assets = {name: known[name] for name in known if re.search(rf"\b{name}\b", text)} or {"rotor": known["rotor"]}
    return merged(SCAFFOLD | {"assets": assets}, example)


@pytest.mark.parametrize(("page", "text"), EXAMPLES)
def test_its_toml_is_valid(page, text, tmp_path):
    example, path = tomllib.loads(text), tmp_path / "example.toml"
    if "origin" in example:
        Card.model_validate(example)
    elif page == "fleet.md":
        for operator in example.get("operators", ()):
            example = merged({"operators": {operator: next(iter(FLEET["operators"].values()))}}, example)
        load_fleet(write(path, merged(FLEET, example)))
    elif page in ("studies.md", "study-models.md", "tolerance-life.md"):
        load_study(write(path, merged(STUDY, example)), UsersFiles(), MODEL_TYPES)
    else:
        (tmp_path / "station.xml").write_text(STATION)
        load(write(path, plant_around(example, text)))


def follow(twin, page):
    lines = [words for block in blocks(ROOT / "docs" / page) for words in block.commands()]
    assert lines
    for program, *arguments in lines:
        assert program == "twin"
        done = twin(*arguments)
        assert done.status == 0, (arguments, done.err)


@pytest.mark.parametrize("page", ["studies.md", "fleet.md"])
def test_a_page_that_brings_its_own_files_can_be_followed(twin, page):
    follow(twin, page)


@pytest.mark.parametrize("page", ["report.md", "cracks-and-records.md", "advice.md"])
def test_a_page_can_be_followed_on_a_replayed_plant(twin, page):
    own = blocks(ROOT / "docs" / page)
    example = next((tomllib.loads(block.text) for block in own if block.language == "toml"), {})
    commands = " ".join(block.text for block in own if block.language == "sh")
    if "advisers" in example:
        example = {"advisers": {"start": example["advisers"]["start"] | {"assets": ["rotor"], "to": "535 degC"}}}
    write("plant.toml", plant_around(example, commands) | {"ensemble": {"members": 20}})
    speed = 0 if "advisers" in example else 3000
    rows = [f"{time},50,{speed},{speed},600,15,280" for time in ("2026-05-03T23:00Z", "2026-05-04T01:00Z")]
    Path("history.csv").write_text("\n".join(["time,wall,speed,n2,exhaust,air,power", *rows, ""]))
    assert twin("replay", "plant.toml", "history.csv", "--state", "state").status == 0
    follow(twin, page)
