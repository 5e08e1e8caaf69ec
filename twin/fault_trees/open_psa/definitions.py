"""What the files of a model define, and what a name means where it is used."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from twin.errors import suggest
from twin.fault_trees.open_psa.elements import Element

EVENT_TYPES = ("gate", "basic-event", "house-event")
_DATA = ("define-basic-event", "define-house-event", "define-parameter")
_IN_A_TREE = (*_DATA, "define-gate", "define-CCF-group", "define-component")
_CONTENTS = {
    "opsa-mef": ("define-fault-tree", "model-data", "define-CCF-group"),
    "model-data": _DATA,
    "define-fault-tree": _IN_A_TREE,
    "define-component": _IN_A_TREE,
}
_MOST_SUGGESTED_FROM = 5000


class Definition(NamedTuple):
    type: str
    name: str
    """Unique in the model: a private one has its whole path."""
    scope: str
    """The path of its container, with a final dot."""
    element: Element


class Definitions:
    def __init__(self, roots: Sequence[Element]) -> None:
        self.all: list[Definition] = []
        self._by_name: dict[tuple[str, str], Definition] = {}
        self._by_path: dict[tuple[str, str], Definition] = {}
        self.members: dict[str, list[str]] = {}
        """Of each common-cause group."""
        for root in roots:
            if root.tag != "opsa-mef":
                raise root.error(f"<{root.tag:.80}> begins no Open-PSA model, which is an <opsa-mef>")
            self._collect(root, "", is_private=False)

    def find(self, reference: Element, scope: str, types: Sequence[str]) -> Definition:
        """In the container itself first, then among the public names, and then as a whole path."""
        reference.require_empty()
        name, space = reference["name"], _namespace(types[0])
        by_name, by_path = self._by_name.get, self._by_path.get
        candidates = [c for c in (by_path((space, scope + name)), by_name((space, name)), by_path((space, name))) if c]
        for candidate in candidates:
            if candidate.type in types:
                return candidate
        if candidates:
            raise reference.error(f"'{name}' is a {candidates[0].type}, and is used as a {types[0]}")
        known = [definition.name for definition in self.all if definition.type in types][:_MOST_SUGGESTED_FROM]
        wanted = types[0] if len(types) == 1 else "event"
        raise reference.error(f"the {wanted} {name!r:.200} is not defined; {suggest(name[:200], known)}")

    def _collect(self, container: Element, scope: str, is_private: bool) -> None:
        for element in container.content():
            if element.tag not in _CONTENTS[container.tag]:
                raise element.unsupported()
            if (role := element.attributes.get("role", "")) not in ("", "private", "public"):
                raise element.error(f"the role {role!r:.40} is neither private nor public")
            private = role == "private" if role else is_private
            if element.tag == "model-data":
                self._collect(element, "", is_private=False)
            elif element.tag in _CONTENTS:
                self._collect(element, f"{scope}{_name_of(element)}.", private)
            else:
                name = self._define(element.tag.removeprefix("define-"), element, scope, private)
                if element.tag == "define-CCF-group":
                    self.members[name] = [self._define("basic-event", m, scope, private) for m in _members_of(element)]

    def _define(self, type_: str, element: Element, scope: str, is_private: bool) -> str:
        path, space = scope + _name_of(element), _namespace(type_)
        definition = Definition(type_, path if is_private else element["name"], scope, element)
        if earlier := self._by_name.get((space, definition.name)) or self._by_path.get((space, path)):
            raise element.error(f"'{definition.name}' is defined already, at {earlier.element.place}; keep one")
        self._by_name[space, definition.name] = self._by_path[space, path] = definition
        self.all.append(definition)
        return definition.name


def _namespace(type_: str) -> str:
    return "event" if type_ in EVENT_TYPES else type_


def _name_of(element: Element) -> str:
    if not re.fullmatch(r"[\w-]{1,200}", name := element["name"]):
        raise element.error(f"{name!r:.80} is no name; write up to 200 letters, digits, '_' and '-'")
    return name


def _members_of(group: Element) -> list[Element]:
    members = [member for part in group.content() if part.tag == "members" for member in part.children]
    for member in members:
        if member.tag != "basic-event":
            raise member.unsupported()
        member.require_empty()
    return members
