"""The rotors of one adviser, between their signals and the channels of a plan."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from twin.advice.config import AdviserConfig
from twin.assets.steam_rotor.asset import Situation, SteamRotor
from twin.config.plant import Plant
from twin.engine.runner import Runner
from twin.times import SECOND
from twin_models.arrays import Floats
from twin_models.start_up.plan import FIRST_TEMPERATURE, FLOW, SPEED, TEMPERATURES
from twin_models.start_up.problem import Goal, Hold, Problem, Rules
from twin_models.start_up.train import Rotor, Train

_CONDENSER_MPA = 0.01
_FINEST_SECONDS, _COARSEST_SECONDS = 10.0, 60.0


def rotor_of(runner: Runner) -> SteamRotor:
    assert isinstance(runner.asset, SteamRotor)
    return runner.asset


class Unit:
    def __init__(self, plant: Plant, config: AdviserConfig) -> None:
        self.plant, self.config, self.rotors = plant, config, config.rotors(plant.assets)
        rotors = self.rotors.values()
        self.temperatures = list(dict.fromkeys(rotor.driving_signal for rotor in rotors))
        self.speeds = {r.inputs.speed: r.rated_speed for r in reversed(rotors) if r.inputs.speed and r.rated_speed}
        self.flows = {
            r.inputs.steam_flow: r.rated_flow for r in reversed(rotors) if r.inputs.steam_flow and r.rated_flow
        }
        self.rated_speed = next((r.rated_speed for r in rotors if r.inputs.speed), None)
        self.channels = {
            n: FIRST_TEMPERATURE + self.temperatures.index(r.driving_signal) for n, r in self.rotors.items()
        }
        self.locations = [f"{name}.{location}" for name, rotor in self.rotors.items() for location in rotor.locations]
        self.limits = {
            name: [
                min(place.stress_limit or math.inf, config.max_stress or math.inf) for place in rotor.locations.values()
            ]
            for name, rotor in self.rotors.items()
        }
        materials = {name: plant.material_of(name) for name in self.rotors}
        self.counts_fatigue = any(material.strain_life for material in materials.values())
        self.is_estimated = any(rotor.estimates(materials[name]) for name, rotor in self.rotors.items())
        self.shut_below = max(rotor.standstill.flow_below for rotor in rotors)
        self.acceleration = (
            config.max_acceleration / self.rated_speed if config.max_acceleration and self.rated_speed else 0.1
        ) / 60
        self.step = min(max(next(iter(rotors)).step, _FINEST_SECONDS), _COARSEST_SECONDS)
        self.target = self.point(1.0, config.load, {name: config.target_of(name) for name in self.rotors})

    @property
    def goal(self) -> Goal:
        hour, rotor = self.config.hour_price, self.config.rotor_price
        return Goal(self.config.life_budget or math.inf, life_per_hour=hour / rotor if hour and rotor else None)

    def point(self, speed: float, flow: float, temperatures: Mapping[str, float]) -> Floats:
        """What the rotors do not take is at its rated value."""
        values = np.ones(FIRST_TEMPERATURE + len(self.temperatures))
        values[[SPEED, FLOW]] = speed if self.speeds else 1.0, flow if self.flows else 1.0
        values[[self.channels[name] for name in temperatures]] = list(temperatures.values())
        return values

    def values_of(self, signals: Mapping[str, Floats]) -> Floats:
        """Over times and channels."""
        ones = np.ones_like(signals[self.temperatures[0]])
        shares = [
            np.mean([signals[signal] / rated for signal, rated in own.items()], axis=0).clip(min=0) if own else ones
            for own in (self.speeds, self.flows)
        ]
        return np.stack([*shares, *(signals[signal] for signal in self.temperatures)], axis=-1)

    def present_of(self, rotors: Iterable[SteamRotor]) -> Floats:
        return self.values_of({signal: np.array(value) for rotor in rotors for signal, value in rotor.inputs().items()})

    def signals_of(self, train: Train, values: Floats) -> dict[str, Floats]:
        """In the product's own units."""
        signals = dict(zip(self.temperatures, values[:, TEMPERATURES].T, strict=True))
        for channel, own in ((SPEED, self.speeds), (FLOW, self.flows)):
            signals |= {signal: rated * values[:, channel] for signal, rated in own.items()}
        for config, rotor in zip(self.rotors.values(), train.rotors, strict=True):
            if config.inputs.steam_pressure and (pressure := rotor.pressure(values)) is not None:
                signals.setdefault(config.inputs.steam_pressure, pressure)
        return signals

    def from_uniform(self, metal: Mapping[str, float], present: Floats, target: Floats) -> Problem:
        """From rotors of one temperature throughout. A start follows a shutdown, whose open half cycle it closes."""
        situations = {name: rotor_of(Runner(self.plant, name)).situation() for name in self.rotors}
        problem = self._problem(situations, present, target, min(metal.values()))
        for name, rotor in zip(self.rotors, problem.train.rotors, strict=True):
            uniform = rotor.drive(self.point(present[SPEED], present[FLOW], {name: metal[name]}))
            if problem.is_cool_down:
                rotor.model.start(uniform)
                continue
            shutdown = rotor.drive(problem.rules.shutdown(target).on_grid(_COARSEST_SECONDS))
            rotor.model.start(shutdown[0])
            rotor.model.advance(shutdown, _COARSEST_SECONDS)
            rotor.model.settle(uniform)
        return problem

    def from_state(
        self, runners: Mapping[str, Runner], target: Floats, course: tuple[NDArray[np.int64], Floats], is_start: bool
    ) -> Problem:
        """It shares nothing with the runners, so another thread may work on it."""
        situations = {name: rotor_of(runners[name]).situation() for name in self.rotors}
        present = self.present_of([rotor_of(runners[name]) for name in self.rotors])
        if not is_start:
            situations = {name: own._replace(spent=0 * own.spent) for name, own in situations.items()}
        coldest = min(situation.metal_temperature for situation in situations.values())
        problem = self._problem(situations, present, target, coldest)
        return replace(
            problem,
            rules=problem.rules.after(course[0] / SECOND, course[1][:, SPEED]),
            is_cool_down=problem.is_cool_down and not is_start,
        )

    def _problem(self, situations: Mapping[str, Situation], present: Floats, target: Floats, coldest: float) -> Problem:
        rotors = [self._rotor(name, situation, present[FLOW]) for name, situation in situations.items()]
        is_falling = bool((target - present)[TEMPERATURES].sum() < 0 or target[FLOW] < present[FLOW] - 0.1)
        is_cool_down = is_falling and bool(present[SPEED] > 0.5 and present[FLOW] > 0)
        return Problem(Train(rotors, self.step), self._rules(coldest), present, target, is_cool_down)

    def _rotor(self, name: str, situation: Situation, flow: float) -> Rotor:
        config, pressures = self.rotors[name], None
        if config.inputs.steam_pressure and config.rated_pressure:
            # The pressure goes with the flow (Stodola), and passes through what is measured now.
            points = {0.0: _CONDENSER_MPA, 1.0: config.rated_pressure, 2.0: 2 * config.rated_pressure}
            if config.inputs.steam_pressure in situation.inputs and flow >= config.standstill.flow_below:
                points[float(flow)] = situation.inputs[config.inputs.steam_pressure]
            pressures = sorted(points), [points[share] for share in sorted(points)]
        stretched = [config.is_stretched_by_heating(location) for location in config.locations]
        takes = bool(config.inputs.speed), bool(config.inputs.steam_flow)
        return Rotor(
            situation.model, self.channels[name], self.limits[name], stretched, situation.spent, *takes, pressures
        )

    def _rules(self, coldest: float) -> Rules:
        config, rated = self.config, self.rated_speed or 1.0
        holds = [
            Hold(hold.speed / rated, hold.duration * (hold.colder_than is None or coldest < hold.colder_than))
            for hold in config.holds
        ]
        return Rules(
            temperature_rate=config.max_rate,
            acceleration=self.acceleration,
            flow_rate=config.max_load_rate / 60,
            run_up_flow=config.run_up_flow,
            shut_below=self.shut_below,
            shutdown_drop=config.shutdown.drop,
            shutdown_rate=config.shutdown.rate,
            holds=holds,
            bands=[(low / rated, high / rated) for low, high in config.speed_bands],
            min_bore_temperature=-math.inf if config.min_bore_temperature is None else config.min_bore_temperature,
            min_superheat=-math.inf if config.min_superheat is None else config.min_superheat,
            confidence=config.confidence,
        )
