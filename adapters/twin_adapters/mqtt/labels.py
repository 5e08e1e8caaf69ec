"""The texts and whole numbers beside a value in a message. They may name its machine."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from twin_adapters.machines import ANY, plain_label

_MOST_LABELS = 64
_LONGEST = 200


class MessageLabels:
    """Of one message. A key within an object is written like `meta.device`."""

    def __init__(self, wanted: Collection[str], measured: Collection[str]) -> None:
        """The `wanted` keys are always kept, and the `measured` ones are otherwise no labels."""
        self._wanted, self._measured = {key.rpartition(".")[2] for key in wanted}, measured
        self._found: dict[int, dict[str, str]] = {}

    def of(self, objects: Sequence[dict[str, Any]]) -> Mapping[str, str]:
        """`objects` are the message and the elements of its arrays that hold the value. The innermost counts most."""
        if not objects:
            return {}
        if id(objects[-1]) not in self._found:
            own = sorted(self._leaves(objects[-1], ""), key=lambda leaf: leaf[0])[:_MOST_LABELS]
            self._found[id(objects[-1])] = {**self.of(objects[:-1]), **{key: label for _, key, label in own}}
        return self._found[id(objects[-1])]

    def _leaves(self, node: dict[str, Any], path: str) -> Iterator[tuple[int, str, str]]:
        """Each with a rank: wanted keys, then texts, then numbers."""
        for key, value in node.items():
            is_wanted = key.rpartition(".")[2] in self._wanted
            if len(path) + len(key) > _LONGEST or value is None or isinstance(value, list):
                continue
            if isinstance(value, dict):
                yield from self._leaves(value, f"{path}{key}.")
            elif is_wanted or (key not in self._measured and not (isinstance(value, float) and value % 1)):
                text = str(value).lower() if isinstance(value, bool) else plain_label(str(value)[:_LONGEST])
                yield 0 if is_wanted else 1 if isinstance(value, str) else 2, path + key, text


def labels_under(key: str, labels: Mapping[str, str]) -> list[str]:
    """`device` also stands for `meta.device`."""
    return [labels[key]] if key in labels else [text for own, text in labels.items() if own.endswith(f".{key}")]


def is_picked(where: Mapping[str, str], labels: Mapping[str, str]) -> bool:
    return all(label == ANY or set(labels_under(key, labels)) == {plain_label(label)} for key, label in where.items())
