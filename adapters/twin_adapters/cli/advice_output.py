"""Advice as tables to read, or as flat values."""

import math
from collections.abc import Mapping

import numpy as np

from twin.advice.answers import Advice
from twin.advice.results import legs_of
from twin.advice.unit import Unit
from twin.assets.report import Report
from twin.results import Plain
from twin_adapters.cli.output import print_table, say


def values_of(unit: Unit, best: Advice, ramp: Advice | None, paces: Mapping[str, Advice]) -> dict[str, Plain]:
    own = _figures(unit, best)
    values = own | {
        _of_ramp(name): value for name, value in (_figures(unit, ramp) if ramp else dict.fromkeys(own)).items()
    }
    for name, advice in paces.items():
        values |= {
            f"{name}.duration_minutes": advice.plan.seconds / 60,
            f"{name}.cycle_damage": float(advice.verdict.life[0]),
        }
    for number, leg in enumerate(legs_of(unit, best.plan), 1):
        ends = {key: leg[key] for key in ("do", "minutes", "speed", "load") if leg[key] is not None}
        ends |= {f"{signal}.temperature": value for signal, value in leg["temperatures"].items()}
        values |= {f"legs.{number}.{key}": value for key, value in ends.items()}
    return values | {"estimated": unit.is_estimated}


def _of_ramp(name: str) -> str:
    return name.replace("peak_stress", "ramp_peak_stress") if ".peak_stress" in name else f"ramp_{name}"


def _figures(unit: Unit, advice: Advice) -> dict[str, Plain]:
    report, minutes, life = Report("", 0.0, 1), advice.plan.seconds / 60, advice.verdict.life
    report.add("", "duration_minutes", "min", minutes)
    if unit.counts_fatigue:
        report.add_members("", "cycle_damage", "", life, False)
    if unit.config.hour_price and unit.config.rotor_price:
        report.add("", "cost", "", unit.config.hour_price * minutes / 60 + unit.config.rotor_price * life[0])
    report.add("", "share_within_limits", "", advice.verdict.share_within_limits)
    for location, peaks in zip(unit.locations, advice.peaks, strict=True):
        report.add_members(location, "peak_stress", "MPa", peaks, False)
    return {name: value for name, value in report.row(0).plain().items() if name not in ("degraded", "estimated")}


def leg_table(unit: Unit, advice: Advice) -> tuple[list[str], list[list[str]]]:
    header = ["until min", *(title for signal in unit.temperatures for title in (f"{signal} °C", "K/min"))]
    header += [*["rpm"] * bool(unit.speeds), *["load %"] * bool(unit.flows), ""]
    lines = []
    for leg in legs_of(unit, advice.plan):
        heat = [(f"{leg['temperatures'][s]:.0f}", f"{round(leg['rates'][s], 1) + 0:.1f}") for s in unit.temperatures]
        others = [f"{leg[key]:.0f}" for key in ("speed", "load") if leg[key] is not None]
        lines.append([f"{leg['until']:.0f}", *(cell for pair in heat for cell in pair), *others, leg["do"]])
    return header, lines


def show(unit: Unit, values: Mapping[str, Plain], best: Advice, paces: Mapping[str, Advice], binding: str) -> None:
    def compared(title: str, name: str, form: str, remark: str = "", scale: float = 1.0) -> list[list[str]]:
        pair = (values.get(name), values.get(_of_ramp(name)))
        cells = ["-" if value is None else format(scale * float(value), form) for value in pair]
        return [[title, *cells, remark]] if name in values else []

    since = f" from its state at {values['time']}" if "time" in values else ""
    print_table(f"plan for {', '.join(unit.rotors)}{since}", *leg_table(unit, best))
    lines = compared("minutes", "duration_minutes", ",.0f") + compared("cost", "cost", ",.0f")
    lines += compared("% of life", "cycle_damage", ".3g", "for the whole cycle", 100)
    for location, limit in zip(unit.locations, np.concatenate(list(unit.limits.values())), strict=True):
        lines += compared(
            f"{location} MPa", f"{location}.peak_stress", ",.0f", f"limit {limit:g}" * math.isfinite(limit)
        )
    if best.verdict.problem.train.members > 1:
        asked = unit.config.confidence
        remark = f"{100 * asked:g} % asked for" if asked else "they hold for the nominal machine; see --confidence"
        lines += compared("% within the limits", "share_within_limits", ".1f", remark, 100)
    print_table("beside the best constant ramp", ["", "plan", "ramp", ""], lines)
    if paces:
        lines = [
            [name, f"{a.plan.seconds / 60:,.0f}", f"{100 * a.verdict.life[0]:.3g}", ""] for name, a in paces.items()
        ]
        print_table("time against life; choose with --pace", ["", "minutes", "% of life", ""], lines)
    fastest = min(advice.plan.seconds for advice in (best, *paces.values())) / 60
    say(f"\nThe fastest plan found takes {fastest:,.0f} min, because of {binding}.")
