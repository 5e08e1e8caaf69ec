"""XML as elements that know their place. No entity is expanded, and no other file is opened."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from twin.errors import InputError

MOST_DEPTH = 100
_MOST_BYTES = 20_000_000
_MOST_ELEMENTS = 500_000
_DESCRIPTIONS = ("label", "attributes")


@dataclass(slots=True, eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    path: Path
    line: int
    children: list["Element"] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def __getitem__(self, attribute: str) -> str:
        if not (value := self.attributes.get(attribute, "").strip()):
            raise self.error(f"<{self.tag}> has no '{attribute}'; add it")
        return value

    @property
    def place(self) -> str:
        return f"{self.path}: line {self.line}"

    @property
    def label(self) -> str:
        return " ".join(word for child in self.children if child.tag == "label" for word in "".join(child.text).split())

    def content(self) -> list["Element"]:
        """The children, without those that only describe it."""
        for child in self.children:
            for inner in child.children if child.tag in _DESCRIPTIONS else ():
                if (child.tag, inner.tag) != ("attributes", "attribute"):
                    raise inner.unsupported()
                inner.require_empty()
        return [child for child in self.children if child.tag not in _DESCRIPTIONS]

    def only_child(self) -> "Element":
        if len(content := self.content()) != 1:
            found = ", ".join(f"<{child.tag}>" for child in content[:5]) or "none"
            raise self.error(f"<{self.tag}> must hold one element, and has {found}")
        return content[0]

    def require_empty(self) -> None:
        if self.children:
            raise self.children[0].unsupported()

    def whole_number(self, attribute: str) -> int:
        if not ((text := self[attribute]).isdecimal() and len(text) < 10):
            raise self.error(f"{attribute}={text!r:.40} is not a whole number of up to nine digits")
        return int(text)

    def truth(self) -> bool:
        self.require_empty()
        if self["value"] not in ("true", "false", "1", "0"):
            raise self.error(f"{self['value']!r:.40} is neither true nor false")
        return self["value"] in ("true", "1")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def unsupported(self) -> InputError:
        return self.error(f"<{self.tag:.80}> is not supported here; remove it, or write it as gates and events")

    @contextmanager
    def reporting(self, name: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise self.error(f"'{name}': {error}") from None


def parse(paths: Sequence[Path]) -> list[Element]:
    """The root of each file. The limits hold for all of them together."""
    roots, bytes_left, elements_left = [], _MOST_BYTES, _MOST_ELEMENTS
    for path in paths:
        try:
            with path.open("rb") as file:
                data = file.read(bytes_left + 1)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; give the path of an Open-PSA file") from None
        if (bytes_left := bytes_left - len(data)) < 0:
            raise InputError(f"{path}: a model has {_MOST_BYTES // 10**6} MB at most; split it")
        document = _Document(path, elements_left)
        roots.append(document.parse(data))
        elements_left = document.elements_left
    return roots


class _Document:
    def __init__(self, path: Path, elements_left: int) -> None:
        self.elements_left = elements_left
        self._path, self._open = path, [Element("", {}, path, 0)]
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = lambda _: self._open.pop()
        parser.CharacterDataHandler = self._add_text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        parser.AttlistDeclHandler = lambda tag, *_: self._refuse(f"the declaration of attributes for <{tag:.80}>")
        parser.StartDoctypeDeclHandler = self._check_doctype
        parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_ALWAYS)  # or what follows one is passed over

    def parse(self, data: bytes) -> Element:
        try:
            self._parser.Parse(data, True)
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise InputError(f"{self._path}: {error}; an Open-PSA file is well-formed XML") from None
        return self._open[0].children[0]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, self._path, self._parser.CurrentLineNumber)
        self.elements_left -= 1
        if self.elements_left < 0:
            raise element.error(f"a model has {_MOST_ELEMENTS:,} elements at most; split it")
        if len(self._open) > MOST_DEPTH:
            raise element.error(f"elements are nested more than {MOST_DEPTH} deep; define gates for the inner ones")
        self._open[-1].children.append(element)
        self._open.append(element)

    def _add_text(self, text: str) -> None:
        if (element := self._open[-1]).tag == "label":
            element.text.append(text)
        elif text.strip():
            raise element.error(f"<{element.tag:.80}> holds the text {text.strip()!r:.40}; only a <label> may hold any")

    def _check_doctype(self, _name: str, system_id: str | None, *_: object) -> None:
        if system_id:
            self._refuse(f"the external document type {system_id!r:.80}")

    def _refuse_entity(self, name: str, *_: object) -> None:
        self._refuse(f"the XML entity {name!r:.80}")

    def _refuse(self, what: str) -> None:
        raise InputError(f"{self._path}: line {self._parser.CurrentLineNumber}: {what} is refused; remove it")
