"""The keys of config models, as sections of a page."""

import inspect
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from twin.config.base import ConfigModel

from .markdown import anchor, table
from .values import default_of, value_of


class Section(NamedTuple):
    page: str
    title: str
    lead: str
    """Where its table stands in the file, and which page tells more."""

    def link(self, page: str) -> str:
        return f"[{self.title}]({self.page if self.page != page else ''}#{anchor(self.title)})"


Sections = Mapping[type[ConfigModel], Section]
"""A model without a section of its own is listed within each one that has it, under dotted keys."""


class Key(NamedTuple):
    name: str
    value: str
    scatter: str
    default: str
    meaning: str


def _declaring(model: type[ConfigModel], name: str) -> list[type[ConfigModel]]:
    """The model and its bases that declare this key, the nearest first."""
    return [own for own in model.__mro__ if issubclass(own, ConfigModel) and name in inspect.get_annotations(own)]


def _shared(model: type[ConfigModel], sections: Sections) -> list[type[ConfigModel]]:
    return [base for base in model.__mro__[1:] if issubclass(base, ConfigModel) and base in sections]


def keys_of(model: type[ConfigModel], sections: Sections, page: str, prefix: str = "") -> Iterator[Key]:
    """Without those that it has unchanged from a base with a section."""
    for name, field in model.model_fields.items():
        owners = _declaring(model, name)
        if name == "type" or any(issubclass(base, owners[0]) for base in _shared(model, sections)):
            continue
        key = prefix + (field.alias or name)
        if not (meaning := next(filter(None, (own.model_fields[name].description for own in owners)), None)):
            raise LookupError(f"{model.__module__}.{model.__name__}.{name} has no meaning; give it a docstring")
        value = value_of(field.annotation, field.metadata, name)
        text, inner = value.text, value.model
        if inner and inner in sections:
            text = text.removesuffix("table") + sections[inner].link(page)
        elif inner:
            text += "".join(f", with {sections[base].link(page)}" for base in _shared(inner, sections))
            meaning = f"{meaning} {inner.__doc__ or ''}"
        yield Key(f"`{key}`", text, value.scatter, default_of(field, value), meaning.strip().removesuffix("."))
        if inner and inner not in sections:
            yield from keys_of(inner, sections, page, f"{key}{value.step}.")


def sections_of(page: str, sections: Sections) -> Iterator[str]:
    own = {model: section for model, section in sections.items() if section.page == page}
    if len(own) > 2:
        yield " · ".join(section.link(page) for section in own.values())
    for model, section in own.items():
        shared = " and ".join(sections[base].link(page) for base in _shared(model, sections))
        yield f"## {section.title}"
        yield section.lead + f" It also has the keys of {shared}." * bool(shared)
        yield table(("Key", "Value", "May scatter", "Default", "Meaning"), keys_of(model, sections, page))
