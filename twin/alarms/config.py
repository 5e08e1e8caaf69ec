"""The keys of an alarm. Limits are read once the result's unit is known."""

from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool

from twin.config.base import ConfigModel, Duration, DurationOrZero

Priority = Literal["low", "medium", "high", "critical"]


class ConditionConfig(ConfigModel):
    """Without limits, a result that is true or false holds when it is true."""

    result: str
    above: Any = None
    below: Any = None


class AlarmConfig(ConfigModel):
    """Under the name of a built-in alarm, the keys given replace its own."""

    result: str | None = None
    above: Any = None
    below: Any = None
    deadband: Any = None
    """How far back within its limit the result must come."""
    on_delay: DurationOrZero = 0.0
    off_delay: DurationOrZero = 0.0
    priority: Priority = "medium"
    action: Annotated[str, Field(max_length=500)] = ""
    """What the operator should do."""
    suppress_when: ConditionConfig | None = None
    max_shelve: Duration = 8 * 3600.0
    enabled: StrictBool = True
