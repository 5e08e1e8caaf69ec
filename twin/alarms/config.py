"""The keys of an alarm. Limits are read once the result's unit is known."""

from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool

from twin.config.base import ConfigModel, Duration, DurationOrZero

Priority = Literal["low", "medium", "high", "critical"]


class ConditionConfig(ConfigModel):
    """Without limits, a result that is true or false holds when it is true."""

    result: str
    """Any result, as for the alarm itself."""
    above: Any = None
    """It holds above this."""
    below: Any = None
    """It holds below this."""


class AlarmConfig(ConfigModel):
    """Under the name of a built-in alarm, the keys given replace its own."""

    result: str | None = None
    """Any result of an asset, a tree or an adviser. One that does not exist is refused at start."""
    above: Any = None
    """It rises above this. Give one limit or both; a result that is true or false needs neither."""
    below: Any = None
    """It rises below this."""
    deadband: Any = None
    """How far back within its limit the result must come. By default zero."""
    on_delay: DurationOrZero = 0.0
    """For how long the result must be beyond its limit, in data time."""
    off_delay: DurationOrZero = 0.0
    """For how long it must be back, in data time."""
    priority: Priority = "medium"
    """How urgent it is."""
    action: Annotated[str, Field(max_length=500)] = ""
    """What the operator should do."""
    suppress_when: ConditionConfig | None = None
    """The state of the plant in which the alarm is moot."""
    max_shelve: Duration = 8 * 3600.0
    """The longest time for which an operator may shelve it."""
    enabled: StrictBool = True
    """False removes it, also a built-in one."""
