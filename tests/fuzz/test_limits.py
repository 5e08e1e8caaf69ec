"""Past a limit of docs/limits.md the refusal names it. Many of these inputs would otherwise hang or fill the memory."""

import asyncio
import json
import re
from types import SimpleNamespace

import pytest
import tomlkit

from tests.fuzz.test_expressions import MODEL
from tests.fuzz.test_messages import follow, read
from tests.plants import case_plant, changed, load_dict
from twin.config import units
from twin.config.base import Secret
from twin.config.toml_file import read_toml
from twin.errors import InputError
from twin.fault_trees.open_psa.reader import read_open_psa
from twin.store.inbox import INBOX_FOLDER
from twin.store.store import open_store
from twin.studies.formulas import parse_condition, parse_formula
from twin_adapters.web.guards import MOST_REQUESTS, answer, guard

PLANT = case_plant()


def cases(names, **given):
    """With short names, since these inputs are too long to name a test."""
    return pytest.mark.parametrize(names, given.values(), ids=given)


@cases(
    ("payload", "words"),
    size=(b" " * (4 * 2**20 + 1), "4 MiB"),
    items=(b"[" + b"{}," * 200_000 + b"{}]", "200,000 values"),
    depth=(b'{"a":' * 17 + b"1" + b"}" * 17, "16 deep"),
    brackets=(b"[" * 100_000, "16 deep"),
    name=(json.dumps({"x" * 1001: 1}).encode(), "1000 characters"),
)
def test_mqtt_payloads(payload, words):
    assert words in read([payload]).warnings["malformed unit1"]


def test_sparkplug_metrics():
    assert "200,000 metrics" in follow([("NDATA", b"\x12\0" * 200_001)]).warnings["malformed g/n"]


@cases(
    ("text", "words"),
    size=("#" * 5_000_001, "5 MB"),
    dotted_key=("a." * 500_000 + "a = 1", "32 levels"),
    quoted_key=("x = { " + "'a' . \"b\"." * 200_000 + "a = 1 }", "32 levels"),
    heading=("[[" + "a." * 500_000 + "a]]", "32 levels"),
    lists=("a = " + "[" * 33 + "]" * 33, "32 levels"),
    brackets=("a = " + "[" * 100_000, "32 levels"),
    number=("[a]\nb = 0x" + "f" * 5000, "a.b: a whole number has 64 bits"),
)
def test_toml(tmp_path, text, words):
    (path := tmp_path / "plant.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        read_toml(path, "plant")


@pytest.mark.parametrize(("key", "most"), [("assets", 2000), ("signals", 20_000), ("alarms", 20_000), ("sinks", 50)])
def test_entries_of_a_plant(twin, tmp_path, key, most):
    (tmp_path / "plant.toml").write_text("".join(f"[{key}.n{number}]\n" for number in range(most + 1)))
    assert f"{key}: there may be {most:,} at most" in twin("check", "plant.toml").err


def chain(length):
    """Each tree comes after the one that it uses."""
    inputs = ["rotor", *(f"t{number}" for number in range(length - 1))]
    return {f"t{number}": {"top": "g", "gates": {"g": {"or": [given]}}} for number, given in enumerate(inputs)}


@cases(
    ("changes", "words"),
    members=(
        {"ensemble__members": 100_000, "assets": {f"r{n}": PLANT["assets"]["rotor"] for n in range(21)}},
        "members: times 21 assets may be 2,000,000 at most",
    ),
    trees=({"fault_trees": chain(22)}, "20 deep"),
    bearings=({"fault_trees__t__bearings": ["b"] * 2001}, "at most 2,000 entries"),
    path=({"fault_trees__t__files": ["x" * 300]}, "240 in each name"),
    home=({"fault_trees__t__files": ["~nobody-at-all/x"]}, "no user's home"),
)
def test_plants(changes, words):
    with pytest.raises(InputError, match=words):
        load_dict(changed(PLANT, **changes))


def test_a_secret(tmp_path):
    (path := tmp_path / "secret").write_text("x" * 16_001)
    with pytest.raises(InputError, match="16,000 characters"):
        Secret(file=path).reveal()


@cases(
    ("text", "words"),
    arithmetic=("9**9**9 s", "not a known unit"),
    brackets=("1 s*" + "(" * 9 + "h/s" + ")^9" * 9, "powers up to 9"),
    raised=("1 s^9⁹⁹⁹⁹⁹⁹⁹⁹⁹", "powers up to 9"),
    length=("1 s" + "*s/s" * 20, "80 characters"),
    tail=("1 s" + " " * 200 + "/ m", "is not a duration"),
    overflow=("1e308 h", "not a finite number"),
    decibels=("1 dB*s/octave", "write (a duration|it) like"),
)
def test_quantities(text, words):
    with pytest.raises(ValueError, match=words):
        units.parse_quantity(text, units.DURATION)


def test_raised_digits_are_powers_and_decibels_are_refused():
    assert units.parse_quantity("2 kW/(m²·K)", units.HEAT_TRANSFER) == pytest.approx(2000)
    with pytest.raises(ValueError, match="no multiple"):
        units.parse_quantity("40 dBm", units.POWER)


@cases(
    ("text", "words"),
    length=("a+" * 2000 + "a", "4,000 characters"),
    depth=("-" * 151 + "a", "150 levels"),
    doubling=("(1 if 0<" * 30 + "a" + "<2 else 0)" * 30, "20,000 operations"),
)
def test_formulas(text, words):
    with pytest.raises(ValueError, match=words):
        parse_formula(text)
    with pytest.raises(ValueError, match=words):
        parse_condition(f"{text} > 0")


def test_many_arguments_are_no_nesting():
    assert parse_formula("max(" * 9 + "2" + (",1" * 149 + ")") * 9)({}) == 2


def test_the_numbers_that_a_study_keeps(twin, tmp_path):
    study = {"samples": 10**8, "keep": 10**8, "inputs": {"a": {"mean": 0, "sd": 1}}}
    (tmp_path / "study.toml").write_text(tomlkit.dumps(study | {"outputs": dict.fromkeys("bcdfg", "a")}))
    assert re.search("keep: .* 500,000,000", twin("study", "study.toml").err)


@cases(
    ("text", "words"),
    size=(MODEL + " " * 20_000_000, "20 MB"),
    depth=("<opsa-mef>" + "<and>" * 100_000, "100 deep"),
    entity=('<!DOCTYPE a [<!ENTITY b "c">]>' + MODEL, "entity 'b' is refused"),
)
def test_open_psa(tmp_path, text, words):
    (path := tmp_path / "model.xml").write_text(text)
    with pytest.raises(InputError, match=words):
        read_open_psa([path], None, 8760)


def test_the_inbox_drops_what_is_no_command(tmp_path, caplog):
    with open_store(tmp_path, writing=True) as store:
        store.inbox.prepare()
        (tmp_path / INBOX_FOLDER / "large.alarm").write_text(" " * 5_000_001)
        (tmp_path / INBOX_FOLDER / "deep.alarm").write_text("[" * 100_000)
        (tmp_path / INBOX_FOLDER / "folder.alarm").mkdir()
        assert not [*store.inbox.alarm_commands(), *store.inbox.alarm_commands()]
    assert "more than 5 MB" in caplog.text
    assert [path.name for path in (tmp_path / INBOX_FOLDER).iterdir()] == ["folder.alarm"]


async def test_requests_in_progress():
    handle, done = guard([]), asyncio.Event()

    async def respond(request):
        if request.path == "/slow":
            await done.wait()
        return answer({})

    def ask(path):
        return asyncio.create_task(handle(SimpleNamespace(path=path, headers={}), respond))

    slow = [ask("/slow") for _ in range(MOST_REQUESTS)]
    refused, probe = await ask("/"), await ask("/healthz")
    assert (refused.status, probe.status) == (503, 200)
    assert "64 requests" in refused.text
    done.set()
    await asyncio.gather(*slow)
    assert (await ask("/")).status == 200
