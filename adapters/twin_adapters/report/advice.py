"""A plan beside the best constant ramp, as charts."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from twin.advice.answers import Advice
from twin.advice.unit import Unit
from twin_adapters.report import charts
from twin_adapters.report.document import Block, Chart, Paragraph, Table, render
from twin_models.start_up.plan import FIRST_TEMPERATURE, FLOW, SPEED, Plan
from twin_models.start_up.train import Train

_POINTS = 200
_AFTERWARDS = 0.15  # of the plan's time


def advice_page(
    unit: Unit, train: Train, best: Advice, ramp: Advice | None, curve: Sequence[Advice], legs: Table
) -> str:
    plans = {"plan": best.plan} | ({"constant ramp": ramp.plan} if ramp else {})
    blocks: list[Block] = [legs, *_inputs(unit, plans), *_stresses(unit, train, plans)]
    if curve:
        minutes, lives = zip(*((each.plan.seconds / 60, 100 * each.verdict.life[0]) for each in curve), strict=True)
        traces = [charts.line("least life", minutes, lives)]
        for at, (name, each) in enumerate(zip(plans, (best, ramp), strict=False), 1):
            traces += [charts.points(name, [each.plan.seconds / 60], [100 * each.verdict.life[0]], at)] if each else []
        blocks.append(_chart("Time against the life of the whole cycle.", traces, "% of life"))
    if unit.is_estimated:
        blocks.append(Paragraph("These figures rest on estimated data.", is_minor=True))
    return render("Advice", f"{', '.join(unit.rotors)}, in {best.plan.seconds / 60:.0f} min", blocks)


def _chart(caption: str, traces: list[charts.Trace], unit: str) -> Chart:
    return charts.chart(caption, traces, charts.axis("minutes"), charts.axis(unit))


def _dashed(trace: charts.Trace, dash: str) -> charts.Trace:
    return trace | {"line": trace["line"] | {"dash": dash}}


def _inputs(unit: Unit, plans: dict[str, Plan]) -> Iterator[Chart]:
    shares = {
        name: at for name, at, is_there in (("speed", SPEED, unit.speeds), ("load", FLOW, unit.flows)) if is_there
    }
    temperatures = {name: FIRST_TEMPERATURE + at for at, name in enumerate(unit.temperatures)}
    for caption, channels, scale, label in (
        ("Temperature.", temperatures, 1, "°C"),
        ("Speed and load.", shares, 100, "%"),
    ):
        traces = [
            _dashed(
                charts.line(f"{name}, {kind}", (plan.times / 60).tolist(), scale * plan.values[:, channel], at), dash
            )
            for at, (name, channel) in enumerate(channels.items())
            for (kind, plan), dash in zip(plans.items(), ("solid", "dot"), strict=False)
        ]
        if traces:
            yield _chart(caption, traces, label)


def _stresses(unit: Unit, train: Train, plans: dict[str, Plan]) -> Iterator[Chart]:
    courses = {
        kind: train.only([0]).course(plan.then(Plan.holding(plan.values[-1], _AFTERWARDS * plan.seconds)), _POINTS)
        for kind, plan in plans.items()
    }
    for at, (location, limit) in enumerate(zip(unit.locations, train.limits.tolist(), strict=True)):
        traces = [
            _dashed(charts.line(kind, (times / 60).tolist(), stresses[:, at, 0]), dash)
            for (kind, (times, stresses)), dash in zip(courses.items(), ("solid", "dot"), strict=False)
        ]
        if math.isfinite(limit):
            own, end = courses["plan"][1][:, at, 0], max(times[-1] for times, _ in courses.values()) / 60
            level = math.copysign(limit, own[np.abs(own).argmax()])
            traces.append(_dashed(charts.line("limit", [0, end], [level, level], 1), "dash"))
        yield _chart(f"Stress at {location}, in the nominal machine.", traces, "MPa")
