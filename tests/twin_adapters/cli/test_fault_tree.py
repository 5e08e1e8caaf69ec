import functools
import json
import math
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.servers.scram import scram

HISTOGRAM = Path(__file__).parents[2] / "faults" / "life" / "histogram" / "tree.xml"
TIME = "<system-mission-time/>"


def tag(name, *children, **attributes):
    """Numbers among the children become floats."""
    inner = "".join(child if isinstance(child, str) else f'<float value="{child}"/>' for child in children)
    return f"<{name}{''.join(f' {key}={str(value)!r}' for key, value in attributes.items())}>{inner}</{name}>"


def use(*names):
    return "".join(f'<event name="{name}"/>' for name in names)


def define(what, name, *content, role="public"):
    return f'<define-{what} name="{name}" role="{role}">{tag("x", *content)[3:-4]}</define-{what}>'


def gate(name, connective, *inputs, **attributes):
    return define("gate", name, tag(connective, use(*inputs), **attributes))


def group(model, *factors, members="cd"):
    listed = tag("members", *(f'<basic-event name="{name}"/>' for name in members))
    content = listed + tag("distribution", 0.1) + tag("factors", *factors)
    return f'<define-CCF-group name="g" model="{model}">{content}</define-CCF-group>'


def write(*definitions, name="model.xml", before="", tree="t"):
    body = "\n".join(definitions)
    text = f'{before}<opsa-mef><define-fault-tree name="{tree}">\n{body}\n</define-fault-tree></opsa-mef>'
    Path(name).write_text(text, encoding="utf-8")
    return name


def solve(twin, *arguments):
    run = twin("fault-tree", *arguments, "--json")
    assert run.status == 0, run.err
    return json.loads(run.out)


A, B = define("basic-event", "a", 0.1), define("basic-event", "b", 0.2)
TOP = gate("top", "or", "a", "b")
COMPLETE_TEST = (2e-4, 1e-3, 0.02, 720, 100, 0.01, 30)
EXPRESSIONS = [
    tag("exponential", 1e-4, TIME),
    tag("GLM", 0.02, 1e-3, 2e-4, TIME),
    tag("Weibull", 9000, 2.5, 500, TIME),
    tag("periodic-test", 1e-4, 720, 100, TIME),
    tag("periodic-test", 1e-4, 730, 0, TIME),
    tag("periodic-test", 1e-4, 720, 9000, TIME),
    tag("periodic-test", 1e-3, 0.004, 720, 100, TIME),
    tag("periodic-test", 1e-3, 1e-3, 720, 100, TIME),
    tag("periodic-test", *COMPLETE_TEST, '<bool value="true"/>', 0.9, 0.05, TIME),
    tag("periodic-test", *COMPLETE_TEST, '<bool value="false"/>', 0.9, 0.05, TIME),
    tag("periodic-test", *COMPLETE_TEST, '<bool value="false"/>', 0.9, 0.05, 5000),
    tag("uniform-deviate", 0.1, 0.3),
    tag("normal-deviate", 0.3, 0.01),
    tag("lognormal-deviate", 0.01, 3, 0.95),
    tag("lognormal-deviate", -5, 0.5),
    tag("gamma-deviate", 2, 0.001),
    tag("mul", 0.01, tag("beta-deviate", 2, 8)),
    tag("histogram", 0.1, tag("bin", 0.2, 3), tag("bin", 0.6, 1)),
    tag("div", tag("sub", tag("add", 1, 2, "<pi/>"), 0.5, 1), 10, 2),
    tag("mean", tag("min", 0.1, 0.2), tag("max", 0.3, 0.4), tag("abs", tag("neg", 0.6))),
    tag("mul", tag("pow", 0.5, 3), tag("mod", '<int value="7"/>', 4), tag("sqrt", tag("log10", 2))),
    tag("div", tag("floor", tag("exp", 1)), tag("ceil", tag("cosh", 3))),
    tag("ite", tag("and", tag("lt", 1, TIME), tag("not", tag("eq", 1, 2))), 0.3, 0.4),
    tag("switch", tag("case", tag("geq", 1, 2), 0.1), tag("case", tag("or", tag("df", 1, 2), 0), 0.2), 0.3),
]


def test_every_kind_of_expression_has_scrams_value_also_when_written_back(twin):
    names = [f"e{at}" for at in range(len(EXPRESSIONS))]
    events = [define("basic-event", *pair) for pair in zip(names, EXPRESSIONS, strict=True)]
    values = solve(twin, write(gate("top", "or", *names), *events), "--write", "out.xml")
    for path in ("model.xml", "out.xml"):
        theirs = scram(path).importances
        assert {name: values[f"events.{name}.probability"] for name in names} == pytest.approx(
            {name: float(theirs[name]["probability"]) for name in names}, rel=1e-5
        )


def test_every_gate_is_written_so_that_scram_agrees(twin):
    events = [A, B, define("basic-event", "c", 0.3)]
    formulas = [tag(name, use(*"abc")) for name in ("xor", "nand", "nor")]
    formulas += [tag(name, use(*inputs)) for name in ("iff", "imply", "and", "nor") for inputs in ("ab", "aa")]
    formulas += [tag("iff", use(*inputs)) for inputs in ("abc", "aab", "aaa", "aabc", "aabb")]
    formulas += [tag("atleast", use(*"abc"), min=least) for least in range(4)]
    formulas += [tag("cardinality", use(*"abc"), min=low, max=high) for low, high in ((0, 0), (1, 2), (2, 3), (0, 3))]
    formulas += [tag("and", '<constant value="true"/>', tag("not", use("a")), tag("or", use("b", "c"))), use("a")]
    for formula in formulas:
        values = solve(twin, write(define("gate", "top", formula), *events), "--write", "out.xml")
        assert scram("out.xml").probability == pytest.approx(values["probability"], rel=1e-5), formula


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_iff_is_taken_pair_by_pair(twin, count):
    chances = {f"e{at}": 0.1 * (at + 1) - 0.03 for at in range(count)}
    events = [define("basic-event", *pair) for pair in chances.items()]
    expected = functools.reduce(lambda p, q: p * q + (1 - p) * (1 - q), chances.values())
    assert solve(twin, write(gate("top", "iff", *chances), *events))["probability"] == pytest.approx(expected)


def test_a_histogram_is_read_by_the_standard_and_written_so_that_scram_agrees(twin):
    run = twin("fault-tree", HISTOGRAM, "--write", "out.xml", "--json")
    expected = -math.expm1(-4e-5 * 8760)
    assert json.loads(run.out)["probability"] == pytest.approx(expected)
    assert re.search("line 8: the histogram was read as the Open-PSA standard says.* 4e-05. SCRAM .* 32", run.err)
    assert scram("out.xml").probability == pytest.approx(expected, rel=1e-5)
    assert solve(twin, "out.xml")["probability"] == pytest.approx(expected)


def test_a_histogram_that_only_scram_can_mean_is_read_as_scram_does(twin):
    run = twin("fault-tree", write(*with_a(tag("histogram", 0.1, tag("bin", 0.2, 3), tag("bin", 0.6, 1)))), "--json")
    assert json.loads(run.out)["events.a.probability"] == pytest.approx((3 * 0.15 + 0.4) / 4)
    assert re.search("read as SCRAM does.* 0.2125. The Open-PSA standard gives 1.4", run.err)


def test_a_histogram_needs_no_note_where_both_readings_agree(twin):
    model = write(*with_a(tag("histogram", 0, tag("bin", 0.5, tag("div", 1, 4)))))
    run = twin("fault-tree", model, "--write", "out.xml", "--json")
    assert (json.loads(run.out)["events.a.probability"], run.err) == (0.25, "")
    assert scram("out.xml").probability == pytest.approx(0.4)


def test_files_form_one_model_in_which_private_names_stay_apart(twin):
    inner = gate("top", "and", "a", "b").replace(' role="public"', "") + define("basic-event", "a", 0.5, role="private")
    first = write(gate("top", "or", "a", "part.top", "u.hidden"), define("component", "part", inner, role="private"))
    second = write(A, B, define("basic-event", "hidden", 0.3, role="private"), name="data.xml", tree="u")
    values = solve(twin, first, second)
    assert values["probability"] == pytest.approx(1 - 0.9 * 0.9 * 0.7) == scram(first, second).probability
    assert values["cut_sets.1.events"] == "u.hidden"
    assert solve(twin, first, second, "--top", "t.part.top")["cut_sets.1.events"] == "b & t.part.a"


def test_the_mission_time_is_a_year_unless_it_is_given(twin):
    model = write(gate("top", "or", "a"), define("basic-event", "a", tag("exponential", 1e-5, TIME)))
    for flags, hours in (((), 8760), (("--mission-time", "100"), 100), (("--mission-time", "2 d"), 48)):
        assert solve(twin, model, *flags)["probability"] == pytest.approx(-math.expm1(-1e-5 * hours))


def test_parts_are_ranked_by_what_a_double_gains_and_a_common_cause_is_no_part(twin):
    model = write(
        gate("top", "or", "a", "b", "pair"), gate("pair", "and", "c", "d"), A, B, group("MGL", tag("factor", 0.5))
    )
    values = solve(twin, model)
    doubled = 1 - (1 - values["probability"]) / 0.8 * (1 - 0.2**2)
    assert values["events.b.doubling_gain"] == pytest.approx(1 - doubled / values["probability"])
    assert (values["events.b.doubling_rank"], values["events.a.doubling_rank"]) == (1, 2)
    assert "events.g(c,d).doubling_gain" not in values
    assert "best parts to double" in twin("fault-tree", model).out


def test_an_event_without_a_probability_leaves_the_top_without_one(twin):
    run = twin("fault-tree", write(TOP, A, define("basic-event", "b")), "--json")
    assert (json.loads(run.out)["probability"], json.loads(run.out)["cut_set_count"]) == (None, 2)
    assert "no probability of b" in run.err


def test_the_probability_stands_when_the_cut_sets_are_too_many(twin):
    gates = [gate(f"g{at}", "or", *(f"e{at}_{k}" for k in range(3))) for at in range(640)]
    events = [define("basic-event", f"e{at}_{k}", 0.9) for at in range(640) for k in range(3)]
    run = twin("fault-tree", write(gate("top", "and", *(f"g{at}" for at in range(640))), *gates, *events), "--json")
    assert (json.loads(run.out)["probability"], json.loads(run.out)["cut_set_count"]) == (
        pytest.approx(0.999**640),
        None,
    )
    assert "cut sets were given up" in run.err


def test_a_tree_past_the_time_limit_is_refused(twin):
    rng = np.random.default_rng(1)
    gates = [gate(f"g{at}", "and", *(f"e{e}" for e in rng.choice(200, 3, replace=False))) for at in range(400)]
    events = [define("basic-event", f"e{at}", 0.01) for at in range(200)]
    model = write(gate("top", "or", *(f"g{at}" for at in range(400))), *gates, *events)
    command = [sys.executable, "-m", "twin_adapters.cli", "fault-tree", model, "--time-limit", "0.5 s"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (2, "")
    assert "too large: the time limit of 0.5 s" in ended.stderr


def test_the_drawing_stands_alone_and_keeps_labels_as_text(twin):
    label = tag("label", "&lt;script&gt;x&lt;/script&gt; &amp; co")
    solve(twin, write(TOP, A, define("basic-event", "b", label, 0.2)), "--draw", "tree.svg")
    elements = list(ElementTree.parse("tree.svg").iter())
    assert {e.tag.partition("}")[2] for e in elements} == {"svg", "style", "g", "title", "rect", "path", "text"}
    assert {"top", "0.28", "or", "a", "b: <script>x</script> & co"} <= {element.text for element in elements}


def with_a(*content):
    return [TOP, B, define("basic-event", "a", *content)]


P = '<parameter name="p"/>'
REFUSED = {
    "gates run in a circle: top -> inner -> top": [gate("top", "or", "inner"), gate("inner", "and", "top", "a"), A],
    "line 2: the event 'b' is not defined": [TOP, A],
    "line 4: 'a': the probability 1.5 lies outside 0 to 1": with_a(1.5),
    "'a': the probability -0.1 lies": with_a(tag("neg", 0.1)),
    "'nan' is no finite float": with_a("<float value='nan'/>"),
    "div(1, 0) has no value": with_a(tag("div", 1, 0)),
    "rate and time must not be negative": with_a(tag("exponential", -1, TIME)),
    "bounds must rise": with_a(tag("histogram", 1, tag("bin", 3, 0.1), tag("bin", 2, 0.1))),
    "it needs a lower bound and at least one bin": with_a(tag("histogram", 1)),
    "'exponential' cannot take 1 arguments": with_a(tag("exponential", 1)),
    "<extern-function> is not supported": with_a("<extern-function name='f'/>"),
    "<extra> is not supported": with_a("<float value='0.1'><extra/></float>"),
    "must hold one element": with_a(0.1, 0.2),
    "holds the text '0.1'": with_a("0.1"),
    "nested more than 100 deep": with_a("<neg>" * 200, 0.1, "</neg>" * 200),
    "parameters run in a circle: p <- p": [*with_a(P), define("parameter", "p", P)],
    "the parameter 'p' is not defined": with_a(P),
    "'p' is in years-1": [
        *with_a(tag("exponential", P, TIME)),
        define("parameter", "p", 0.1).replace("role", "unit='years-1' role"),
    ],
    "'p' is in fit": [
        *with_a(tag("exponential", P, "<parameter name='t'/>")),
        define("parameter", "p", 0.1).replace("role", "unit='fit' role"),
        define("parameter", "t", TIME),
    ],
    "'days-1' is no unit": [*with_a(P), define("parameter", "p", 0.1).replace("role", "unit='days-1' role")],
    "<atleast> takes no 'max'": [gate("top", "atleast", "a", "b", min=1, max=1), A, B],
    "<or> takes no 'min'": [gate("top", "or", "a", "b", min=2), A, B],
    "<define-substitution> is not supported": [TOP, A, B, "<define-substitution name='s'/>"],
    "<majority> is not supported": [gate("top", "majority", "a", "b"), A, B],
    "'a' is defined already, at model.xml: line 3": [TOP, A, A, B],
    "'a' is a basic-event, and is used as a gate": [define("gate", "top", "<gate name='a'/>"), A],
    "at least 3 is more than the gate's 2": [gate("top", "atleast", "a", "b", min=3), A, B],
    "an input stands twice": [gate("top", "atleast", "a", "a", "b", min=2), A, B],
    "2 gates could be the top": [TOP, gate("other", "and", "a", "b"), A, B],
    "no gate is defined": [A],
    "the phi factors add up to 0.6": [TOP, A, B, group("phi-factor", tag("factor", 0.3), tag("factor", 0.3))],
    "level 3 is out of place": [TOP, A, B, group("beta-factor", tag("factor", 0.3, level=3))],
    "more than 4,095 ways": [TOP, A, B, group("MGL", *[tag("factor", 0.1)] * 12, members="cdefghijklmno")],
    "mismatched tag: line 3": ["<define-gate>"],
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_model_is_refused_by_name(twin, message):
    run = twin("fault-tree", write(*REFUSED[message]), "--json")
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize(
    ("doctype", "message"),
    [
        ('[<!ENTITY word "text">]', "the XML entity 'word' is refused"),
        ('[<!ENTITY % outer SYSTEM "other.dtd">]', "the XML entity 'outer' is refused"),
        ('[%unknown; <!ENTITY word "text">]', "the XML entity 'unknown' is refused"),
        ('SYSTEM "other.dtd"', "the external document type 'other.dtd' is refused"),
    ],
)
def test_entities_are_refused(twin, doctype, message):
    run = twin("fault-tree", write(TOP, A, B, before=f"<!DOCTYPE opsa-mef {doctype}>"))
    assert run.status == 2
    assert message in run.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--top", "tpo"], "did you mean 'top'"),
        (["--mission-time", "3 kg"], "--mission-time: 'kg' is not a unit of duration"),
        (["--state", "folder"], "are for a plant file"),
        (["--write", "model.xml"], "is an input"),
        (["--draw", "no/such/folder.svg"], "cannot be written"),
        (["missing.xml"], "missing.xml: No such file"),
    ],
)
def test_bad_flags_are_refused(twin, flags, message):
    run = twin("fault-tree", write(TOP, A, B), *flags)
    assert run.status == 2
    assert message in run.err
