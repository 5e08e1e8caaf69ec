"""From a card to a model that has been tried and can be stepped."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from twin.assets.draws import Drawer
from twin.config.base import at_key
from twin.config.units import Kind
from twin.errors import suggest
from twin.fit.tables import folded
from twin.surrogates.card import Card, CardedModel
from twin.surrogates.config import Feeding, SurrogateConfig
from twin_models.arrays import PerMember
from twin_models.onnx_model import OnnxModel
from twin_models.surrogates.live import Column, Surrogate


class Drawn(NamedTuple):
    surrogate: Surrogate
    parameters: dict[str, PerMember]


def draw_surrogate(
    config: SurrogateConfig,
    draw: Drawer,
    offered: Mapping[str, Kind],
    used: Mapping[int, Kind],
    steady: Collection[str] = (),
) -> Drawn:
    """`used` has the kind of each output that the asset takes. Those `offered` that are not `steady` are signals."""
    card, feedings = config.model.card, config.feedings(offered)
    parameters = {
        feeding.source: draw("parameters", feeding.source)
        if feeding.source in config.parameters
        else own.default or 0.0
        for own, feeding in zip(card.inputs, feedings, strict=True)
        if feeding.is_parameter
    }
    conversions = [
        config.from_card("output", own.name, own.unit, used[at]) if at in used else (1.0, 0.0)
        for at, own in enumerate(card.outputs)
    ]
    with at_key(*draw.key):
        guards = config.guards({name: kind for name, kind in offered.items() if name not in steady})
    with at_key(*draw.key, "model"):
        return Drawn(load_surrogate(config.model, feedings, conversions, guards), parameters)


def load_surrogate(
    carded: CardedModel,
    feedings: Sequence[Feeding] = (),
    conversions: Sequence[tuple[float, float]] = (),
    guards: Sequence[Column] = (),
) -> Surrogate:
    """By default its sources and units are the card's. Raises ValueError if the file does not suit its card."""
    card = carded.card
    feedings = feedings or [Feeding(own.lead_of or own.name, is_parameter=False) for own in card.inputs]
    try:
        model = OnnxModel(carded.path, card.states)
        columns = [
            Column(feeding.source, tensor, own.low, own.high, feeding.scale, feeding.offset, own.time_constant)
            for own, feeding, tensor in zip(card.inputs, feedings, _tensors(card, model), strict=True)
        ]
        outputs = [name for name in model.outputs if name not in card.states.values()]
        order = _order(card, outputs, _try(card, model, columns, outputs))
        if not card.states and (sign := model.sign_of_memory()):
            raise ValueError(
                f"{sign}, and it would run without its memory; export it with its state as an input and an output, and"
                " name them as `states` in its card"
            )
    except ValueError as error:
        raise ValueError(f"{carded.path}: {error}") from None
    numbers = np.array(conversions or [(1.0, 0.0)] * len(card.outputs))
    return Surrogate(model, [*columns, *guards], outputs, order, numbers, card.states, carded.identity)


def _tensors(card: Card, model: OnnxModel) -> list[str]:
    for name, output in card.states.items():
        for role, own, known in (("input", name, list(model.ports)), ("output", output, model.outputs)):
            if own not in known:
                raise ValueError(f"it has no {role} '{own}', which its card names as a state; {suggest(own, known)}")
    ports = [name for name in model.ports if name not in card.states]
    tensors = [own.tensor or (ports[0] if len(ports) == 1 else own.name) for own in card.inputs]
    for name in (name for name in tensors if name not in ports):
        raise ValueError(f"it has no input tensor '{name}'; {suggest(name, ports)}, as `tensor` in its card")
    for name in (name for name in ports if tensors.count(name) != model.ports[name].width):
        raise ValueError(
            f"its input '{name}' takes {model.ports[name].width} numbers for each sample, and its card has"
            f" {tensors.count(name)}; list them all in their order, or name it in `states`"
        )
    return tensors


def _try(card: Card, model: OnnxModel, columns: Sequence[Column], outputs: Sequence[str]) -> list[int]:
    """On five samples, and again in reverse: one that depends on its neighbours would mix up the members.

    Returns the width of each output tensor.
    """
    shares = np.linspace(0.3, 0.7, 5)[:, None]
    tensors = {name: np.zeros((len(shares), port.width)) for name, port in model.ports.items()}
    for name in tensors.keys() - card.states.keys():
        low, high = np.transpose([(own.low, own.high) for own in columns if own.tensor == name])
        tensors[name] = low + shares * (high - low)
    if not outputs:
        raise ValueError("it has no output but its states")
    forward = np.hstack(parts := model.run_for(outputs, tensors))
    if forward.shape[1] != len(card.outputs):
        raise ValueError(
            f"it gives {forward.shape[1]} numbers for each sample, and its card has {len(card.outputs)} outputs"
        )
    backward = np.hstack(model.run_for(outputs, {name: own[::-1] for name, own in tensors.items()}))[::-1]
    if not np.allclose(forward, backward, 1e-4, 1e-5 * np.abs(np.nan_to_num(forward)).max(), equal_nan=True):
        raise ValueError(
            "its samples depend on each other; export it with an axis named 'batch', and its state as an input"
        )
    for name, output in card.states.items():
        if model.run_for([output], tensors)[0].shape != tensors[name].shape:
            raise ValueError(f"its output '{output}' has not the shape of the state '{name}'")
    return [part.shape[1] for part in parts]


def _order(card: Card, tensors: Sequence[str], widths: Sequence[int]) -> list[int]:
    """The column of each of the card's outputs. A tensor of one number goes by its name, and the rest in order."""
    starts = itertools.accumulate(widths, initial=0)
    single = {name: start for name, start, width in zip(tensors, starts, widths, strict=False) if width == 1}
    named = {own.name: single.pop(own.name) for own in card.outputs if own.name in single}
    for own in (own for own in card.outputs if own.name not in named):
        if alike := [name for name in single if folded(name) == folded(own.name)]:
            named[own.name] = single.pop(alike[0])
    rest = (at for at in range(sum(widths)) if at not in named.values())
    return [named[own.name] if own.name in named else next(rest) for own in card.outputs]
