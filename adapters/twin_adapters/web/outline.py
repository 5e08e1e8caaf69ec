"""What the page needs to know of the plant file."""

import math
from typing import Any

from twin.advice.unit import Unit
from twin.assets.contract import AssetConfig
from twin.assets.magnetic_bearing.config import MagneticBearingConfig
from twin.config.plant import Plant
from twin.ports import OutputContext
from twin.store.database import wall_clock


def outline(context: OutputContext) -> dict[str, Any]:
    plant = context.plant
    starting = {name.owner for name in context.results if (name.location, name.quantity) == ("", "cold_starts")}
    steps = {name: asset.step for name, asset in plant.assets.items()}
    return {
        "started": wall_clock(),
        "timezone": plant.timezone,
        "horizon": plant.horizon,
        "steps": steps | dict.fromkeys([*plant.trees, *plant.advisers], max(steps.values())),
        "members": plant.ensemble.members,
        "assets": [
            {"name": name, "type": asset.type, "hasStarts": name in starting, "shape": _shape(asset)}
            for name, asset in plant.assets.items()
        ],
        "advisers": [
            {"name": name, "assets": own.assets, "confidence": own.confidence, "limits": _limits(plant, name)}
            for name, own in plant.advisers.items()
        ],
        "trees": [{"name": name, "kinds": [b.kind.value for b in kinds]} for name, kinds in plant.trees.items()],
        "alarmLimits": [
            {"alarm": alarm.name, "result": alarm.limits.result, "value": value}
            for alarm in context.alarms
            if alarm.limits
            for value in (alarm.limits.above, alarm.limits.below)
            if math.isfinite(value)
        ],
    }


def _shape(asset: AssetConfig) -> dict[str, Any]:
    """For a picture of it."""
    return {"directions": asset.directions().tolist()} if isinstance(asset, MagneticBearingConfig) else {}


def _limits(plant: Plant, adviser: str) -> dict[str, float]:
    unit = Unit(plant, plant.advisers[adviser])
    limits = (limit for own in unit.limits.values() for limit in own)
    return {location: limit for location, limit in zip(unit.locations, limits, strict=True) if math.isfinite(limit)}
