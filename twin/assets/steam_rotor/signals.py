"""What a rotor's signals say: which values it believes, whether it runs, and whether it gets steam."""

import numpy as np
from numpy.typing import NDArray

from twin.assets.steam_rotor.config import SteamRotorConfig
from twin.assets.steam_rotor.flow import FlowCheck
from twin.signals.block import Block
from twin.signals.latch import latched
from twin.signals.marks import COARSE, SPARSE, Reason
from twin_models.arrays import Floats
from twin_models.start_up import AT_REST

Inputs = dict[str, Floats]
"""By their keys in the `inputs` table."""

Rows = NDArray[np.bool_]

_STEAM_STATE = {"steam_temperature", "steam_pressure"}
_COLD_STEAM = 100.0  # °C; a rotor cannot be much colder than a sensor that reads less
_ON_LOAD = {"speed": 0.9, "steam_flow": 0.15}  # of the rated values


class RotorSignals:
    def __init__(self, config: SteamRotorConfig) -> None:
        self._config, self.flow_check = config, FlowCheck()
        self.names = {role: signal for role, signal in config.inputs if signal is not None}
        self.rated = {"speed": config.rated_speed or 1.0, "steam_flow": config.rated_flow or 1.0}

    def read(self, block: Block) -> tuple[Inputs, dict[str, Rows]]:
        """The inputs, with the least flow where steam turns the rotor; and the rows in which each is lacking."""
        inputs = {role: block.values[signal] for role, signal in self.names.items()}
        if inputs.keys() >= self.rated.keys():
            speed, flow = (inputs[role] / rated for role, rated in self.rated.items())
            least = self._config.standstill.flow_below
            verdict = self.flow_check.judge(block.times, speed, flow, least)
            for role, is_wrong in (("steam_flow", verdict.wrong_flow), ("speed", verdict.wrong_speed)):
                if is_wrong.any():
                    block.reject(self.names[role], is_wrong, Reason.CONTRADICTED)
            just_open = 1.000001 * least * self.rated["steam_flow"]
            inputs["steam_flow"] = np.where(verdict.is_driven, just_open, inputs["steam_flow"])
        missing = {role: np.isnan(block.values[signal]) for role, signal in self.names.items()}
        if "steam_flow" in inputs:  # while the steam is shut off, nothing depends on its state
            is_shut = self.is_idle(inputs)
            missing |= {role: missing[role] & ~is_shut for role in missing.keys() & _STEAM_STATE}
            block.marks_of(self._config.driving_signal)[is_shut] &= ~(COARSE | SPARSE)
        return inputs, missing

    def is_idle(self, inputs: Inputs) -> Rows:
        """Where a rotor that is driven by steam is known to get none."""
        for role in ("steam_flow", "speed"):
            if role in inputs and "steam_temperature" in inputs:
                return inputs[role] < self.levels(role)[2]
        return np.zeros(len(next(iter(inputs.values()))), bool)

    def may_be_colder(self, first: Inputs) -> bool:
        """Whether the rotor may be far colder than the steam sensor reads in this first row."""
        is_off_load = any(first[role][0] < _ON_LOAD[role] * self.rated[role] for role in first.keys() & _ON_LOAD)
        return is_off_load and bool(first.get("steam_temperature", [0.0])[0] > _COLD_STEAM)

    def levels(self, role: str) -> tuple[float, float, float]:
        """Of this input: above which the rotor runs, below which it has stopped, and below which it is at rest."""
        if role not in self.rated:
            above = self._config.starts.running_above or 0.0
            return above, above - 50, above - 50
        rated, shut = self.rated[role], self._config.standstill.flow_below
        on, off, rest = (0.9, 0.5, AT_REST) if role == "speed" else (0.1, shut, shut)
        return on * rated, off * rated, rest * rated

    def runs_by(self, role: str, values: Floats, before: bool) -> Rows:
        on, off, _ = self.levels(role)
        return latched(values >= on, values < off, before)
