"""Quantities, formulas and Open-PSA trees mean something, or are refused with a message."""

import math
from contextlib import suppress
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fuzz.effort import fuzzed
from tests.fuzz.mutations import NUMBERS, spliced
from twin.config import units
from twin.errors import InputError
from twin.fault_trees.open_psa.reader import read_open_psa
from twin.studies.formulas import parse_condition, parse_formula
from twin_models.fault_trees.expressions import ARGUMENT_COUNTS, Mission
from twin_models.fault_trees.logic import CONNECTIVES

KINDS = [kind for kind in vars(units).values() if isinstance(kind, units.Kind)]
UNIT_PIECES = [
    *("m", "mm", "Ym", "ym", "s", "K", "degC", "degF", "delta_degC", "barg", "Hz", "rpm", "%", "dB", "dBm", "octave"),
    *("pi", "nan", "inf", "e", "*", "/", " ", "(", ")", "^9", "**-9", "^0", "²", "⁹⁹⁹⁹⁹⁹⁹⁹⁹", "9", " per ", " cubed"),
]
FACTORS = st.lists(st.sampled_from(UNIT_PIECES), max_size=6).map("".join)


@fuzzed(60)
@given(
    st.sampled_from(["1", "-0", "1e308", "1e-320", "9**9**9", "1,5", ""]),
    st.sampled_from(["{0}", "{1}", "{1}*{0}", "{1}*({0})/({0})", "{1}*(({0})^9)^9"]),
    FACTORS,
    st.sampled_from(KINDS),
)
def test_quantities(number, form, factor, kind):
    with suppress(ValueError):
        assert math.isfinite(units.parse_quantity(f"{number} {form.format(factor, kind.unit)}", kind))


FORMS = [
    *("({} + {})", "{} ** {}", "{} % {}", "{} / -{}", "max({}, {})", "log({}) * normal_quantile({})", "{} < {}"),
    *("({} if {} > 0 else 1)", "not ({} >= {})", "({} or {})", "({} and {})", "0 < {} <= {}", "{}({})", "{}.{}"),
]
FORMULAS = st.recursive(
    st.sampled_from(["a", "pi", "0", "9", "1e307", "9" * 400, "1j", "True", "a > 1", "*a", "ｍ", "..."]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=8,
)


PIECES = [
    *"ab12.()+-*/<>,= ",
    "**",
    " and ",
    " or ",
    "not ",
    " if ",
    " else ",
    "min",
    "exp",
    "e",
    "1e999",
    "j",
    "lambda",
]


def assert_gives_floats_or_is_refused(text):
    for parse in (parse_formula, lambda given: parse_condition(given).margin):
        try:
            formula = parse(text)
        except ValueError:
            continue
        with np.errstate(all="ignore"):
            assert np.asarray(formula(dict.fromkeys(formula.names(), np.ones(2)))).dtype == float


@fuzzed(60)
@given(FORMULAS | st.sampled_from(NUMBERS))
def test_formulas(text):
    assert_gives_floats_or_is_refused(text)


@fuzzed(500)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_a_formula_or_is_refused(text):
    assert_gives_floats_or_is_refused(text)


MODEL = """<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><label>Trip</label><or><gate name="g"/><and><event name="a"/><house-event name="h"/></and>
<not><basic-event name="b"/></not><basic-event name="c"/></or></define-gate>
<define-gate name="g"><atleast min="2"><event name="x"/><event name="y"/><event name="z"/></atleast></define-gate>
<define-CCF-group name="pumps" model="MGL"><members><basic-event name="x"/><basic-event name="y"/>
<basic-event name="z"/></members><distribution><float value="0.01"/></distribution><factors>
<factor level="2"><float value="0.1"/></factor><factor><float value="0.2"/></factor></factors></define-CCF-group>
</define-fault-tree><model-data>
<define-house-event name="h"><constant value="true"/></define-house-event>
<define-parameter name="p" unit="hours-1"><div><float value="1e-5"/><int value="2"/></div></define-parameter>
<define-basic-event name="a"><GLM><float value="0"/><parameter name="p"/><float value="0.1"/><system-mission-time/>
</GLM></define-basic-event>
<define-basic-event name="b"><Weibull><float value="1e5"/><float value="2"/><float value="0"/><system-mission-time/>
</Weibull></define-basic-event>
<define-basic-event name="c"><periodic-test><parameter name="p"/><float value="0.1"/><float value="720"/>
<float value="10"/><system-mission-time/></periodic-test></define-basic-event>
</model-data></opsa-mef>"""
TAGS = sorted({*ARGUMENT_COUNTS, *CONNECTIVES, *(element.tag for element in ElementTree.XML(MODEL).iter())})
WORDS = [*map(str, NUMBERS), "", "²", "top", "g", "a", "x", "p", "t.g", "private", "gate", "years", "alpha-factor"]


def changed_model(random):
    root = ElementTree.XML(MODEL)
    for _ in range(random.randint(1, 3)):
        parent, element = random.choice([(parent, child) for parent in root.iter() for child in parent])
        match random.randrange(8):
            case 0:
                element.tag = random.choice(TAGS)
            case 1 if parent is not root:
                parent.remove(element)
            case 2:
                element.append(ElementTree.XML(ElementTree.tostring(random.choice(list(root.iter())))))
            case 3:
                element.set(random.choice(["role", "type", "unit", "min", "max", "level"]), random.choice(WORDS))
            case 4 | 5 | 6:
                number = random.choice([own for own in root.iter() if "value" in own.attrib])
                number.set("value", str(random.choice(NUMBERS)))
            case _:
                element.attrib = {key: random.choice(WORDS) for key in element.attrib}
    return ElementTree.tostring(root)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    (path := tmp_path_factory.mktemp("fuzz") / "model.xml").write_text(MODEL)
    assert read_open_psa([path], None, 8760).top == "top"
    return path


@fuzzed(60)
@given(st.randoms(use_true_random=True).map(changed_model) | spliced([MODEL.encode(), MODEL.encode("utf-16")]))
def test_open_psa_models(model, data):
    model.write_bytes(data)
    with suppress(InputError):
        tree = read_open_psa([model], None, 8760).expanded()
        for event in tree.events.values():
            assert 0 <= Mission(8760).probability(event) <= 1
