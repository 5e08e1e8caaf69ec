"""The bearing as an asset: its thermal network, and the loop at the present operating point."""

import math

import numpy as np

from twin.assets.contract import AssetContext
from twin.assets.limits import Beyond
from twin.assets.magnetic_bearing.config import MagneticBearingConfig
from twin.assets.magnetic_bearing.loop import Loop, OperatingPoint
from twin.assets.report import Report
from twin.assets.thermal_network.asset import NetworkAsset
from twin_models.arrays import Floats, stacked


class MagneticBearing(NetworkAsset):
    def __init__(self, config: MagneticBearingConfig, context: AssetContext) -> None:
        self._bearing, self._draw = config, context.drawer(config)
        for part in ("coil", "magnet", "cable", "rotor"):
            self._draw.within(part).draw_all()
        for part in ("sensor", "controller", "amplifier", "supply"):
            for unit in config.units_of(part):
                self._draw.within(part, copy=unit).draw_all()
        self._modes = [(part, mode) for part, modes in config.modes().items() for mode in modes]
        super().__init__(config, context)

    def _report_parts(self, report: Report, temperatures: dict[str, Floats]) -> Beyond:
        inputs, members = self._bearing.inputs, self._model.members

        def read(*signals: str) -> Floats:
            values = (self._last.get(signal, math.nan) + self._design.errors[signal] for signal in signals)
            return stacked(members, *values)

        ambient, cabinet = read(inputs.ambient_temperature, inputs.cabinet_temperature or inputs.ambient_temperature)
        positions = read(*inputs.positions) if inputs.positions else np.zeros((len(self._bearing.axes), members))
        voltage = read(inputs.supply_voltage)[0] if inputs.supply_voltage else None
        # Without these the loop is still worth judging: centred, on the modelled supply, and marked as degraded.
        lacks_voltage = voltage is not None and math.isnan(voltage[0])
        report.degraded |= lacks_voltage or bool(np.isnan(positions).any())
        point = OperatingPoint(
            read(*inputs.currents),
            np.nan_to_num(positions),
            ambient,
            cabinet,
            None if lacks_voltage else voltage,
            self._last.get(inputs.speed or "", math.nan),
            temperatures,
        )
        loop = Loop(self._bearing, self._draw, point)
        for name, values in loop.readings.items():
            report.add_members(*name, values * (np.nan if self._is_blind else 1.0), self._estimated)
        for part, limit in loop.temperature_limits.items():
            if math.isfinite(limit):
                report.add(part, "temperature_limit", "degC", limit)
        return {mode: loop.beyond[mode] for mode in self._modes if mode in loop.beyond}
