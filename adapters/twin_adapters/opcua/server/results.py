"""Every result as a variable, whose id is the result's name."""

import asyncio
import math
from collections.abc import Mapping, Sequence

from asyncua import ua

from twin.results import FLAG, ResultName, ResultRow
from twin_adapters.opcua.server.health import Verdict
from twin_adapters.opcua.server.space import OBJECTS, SERVER, WAITING, Space, own, status
from twin_adapters.opcua.server.units import engineering_unit

_UNKNOWN = status("BadDataUnavailable")


def add_owner(space: Space, owner: str) -> None:
    """Its folder, which also tells of its alarms."""
    space.add_object(OBJECTS, own(owner), owner, has_events=True)
    space.refer(SERVER, "HasNotifier", own(owner))


class Results:
    def __init__(self, space: Space, names: Sequence[ResultName]) -> None:
        self._space, self._units = space, {str(name): name.unit for name in names}
        self._nodes: dict[str, dict[ResultName, ua.NodeId]] = {}
        self._shown: dict[str, tuple[int, bytes, Verdict]] = {}
        self.known: set[str] = set()
        """The results that an alarm can judge now. An endless time to a limit is one."""
        for name in names:
            if name.owner not in self._nodes:
                add_owner(space, name.owner)
            path = [part for part in (name.owner, name.location, *name.quantity.split(".")) if part]
            self._nodes.setdefault(name.owner, {})[name] = self._add(path)

    def _add(self, path: Sequence[str]) -> ua.NodeId:
        """With all above it: folders, or the result of which it is a statistic."""
        name = ".".join(path)
        node, unit = own(name), self._units.get(name)
        if node not in self._space:
            parent = self._add(path[:-1])
            if unit is None:
                self._space.add_object(parent, node, path[-1])
            elif unit == FLAG:
                self._space.add_variable(parent, node, path[-1], "Boolean")
            else:
                self._space.add_variable(parent, node, path[-1], "Double", "AnalogUnitType")
                self._space.add_property(node, "EngineeringUnits", "EUInformation", engineering_unit(unit))
        return node

    async def show(self, rows: Sequence[ResultRow], verdicts: Mapping[str, Verdict]) -> None:
        for row in (row for row in rows if row.owner in self._nodes):
            verdict = verdicts[row.owner]
            if self._shown.get(row.owner) != (shown := (row.time, row.values.tobytes(), verdict)):
                self._shown[row.owner] = shown
                await self._show_row(row, verdict.quality)
                await asyncio.sleep(0)  # a large plant must not hold up the sources

    async def _show_row(self, row: ResultRow, quality: ua.StatusCode) -> None:
        values = dict(row.items())
        for name, node in self._nodes[row.owner].items():
            value = values.get(name)
            (self.known.discard if value is None or math.isnan(value) else self.known.add)(str(name))
            if value is None:  # the row is from before the plant file was changed
                await self._space.show(node, None, WAITING)
            elif math.isfinite(value):
                await self._space.show(node, ua.Variant(bool(value) if name.unit == FLAG else value), quality, row.time)
            else:
                await self._space.show(node, None, _UNKNOWN, row.time)
