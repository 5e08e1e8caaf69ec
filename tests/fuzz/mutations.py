"""Valid documents with a few keys and values changed, which reach further into a parser than random ones."""

import copy
import math
import re
from datetime import UTC, date, datetime, time

from hypothesis import strategies as st

NUMBERS = [0, 1, -1, 2, 0.5, 1e-320, 1e-30, 1e9, 1e30, 1e308, -1e308, 10**6, 2**63 - 1, 10**400, math.inf, math.nan]
TEXTS = ["", " ", "x", "a.b", "\0", "~nobody-at-all/x", "..", "ü²", "x" * 5000, "9**9**9 mm", "1 s", "0 K", "50 %"]
JSON_VALUES = [*NUMBERS, *TEXTS, None, True, "\ud800", [], {}, [[]], [1, "x"], [{}], {"x": {}}]
TOML_VALUES = [
    *(value for value in JSON_VALUES if value not in (None, "\ud800")),
    *(date(1, 1, 1), datetime(9999, 12, 31, tzinfo=UTC), time(1), [0, 0], {"value": 1, "cov": 1e9}),
]
_LEADING_NUMBER = re.compile(r"^[-+]?[\d.]+(e[-+]?\d+)?")
_CHANGES = ("number", "number", "number", "odd", "odd", "delete", "rename", "add", "graft", "wrap")


def places(node):
    """Each container with each of its keys."""
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


def mutated(documents, values, keys=()):
    """`keys` are further ones that the parser knows."""
    entries = [(key, node[key]) for document in documents for node, key in places(document) if isinstance(key, str)]
    keys = sorted({*keys, *(key for key, _ in entries), "", "a b"})

    def mutate(random):
        document = copy.deepcopy(random.choice(documents))
        for _ in range(random.choice((1, 1, 1, 2, 3))):
            if found := list(places(document)):
                _change(random, *random.choice(found), values, keys, entries)
        return document

    # Hypothesis favours the first of many choices, and every key deserves the same chance.
    return st.randoms(use_true_random=True).map(mutate)


def _change(random, node, key, values, keys, entries):
    change, old = random.choice(_CHANGES), node[key]
    if change == "number" and isinstance(old, str) and _LEADING_NUMBER.match(old):
        node[key] = _LEADING_NUMBER.sub(str(random.choice(NUMBERS)), old)
    elif change == "number" and isinstance(old, int | float):
        node[key] = random.choice(NUMBERS)
    elif change == "delete":
        del node[key]
    elif change == "rename" and isinstance(node, dict):
        node[random.choice(keys)] = node.pop(key)
    elif change == "add" and isinstance(node, dict):
        new, value = random.choice([random.choice(entries), (random.choice(keys), random.choice(values))])
        node[new] = copy.deepcopy(value)
    elif change == "add":
        node.append(copy.deepcopy(old))
    elif change == "graft":
        node[key] = copy.deepcopy(random.choice([value for name, value in entries if name == key] or entries[0][1:]))
    elif change == "wrap":
        node[key] = random.choice([[old], {"value": old}])
    else:
        node[key] = copy.deepcopy(random.choice(values))


def spliced(samples):
    """Bytes with a stretch replaced."""
    return st.builds(
        lambda data, at, cut, new: data[: at % len(data)] + new + data[at % len(data) + cut :],
        st.sampled_from(samples),
        st.integers(0, 10_000),
        st.integers(0, 8),
        st.binary(max_size=6),
    )
