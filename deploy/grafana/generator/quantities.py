"""The results that the dashboards show, each with its title and unit."""

from collections.abc import Mapping
from dataclasses import dataclass

from twin.alarms.states import State

# Grafana's names of units. A suffix keeps it from scaling the number.
CELSIUS, SHARE, PROBABILITY, NUMBER = "celsius", "percentunit", "sci", "none"

# Summaries of an interval. The worse end is taken, so that a long range hides no peak.
MEAN, HIGHEST, LOWEST = "mean({})", "max({})", "min({})"

# Only what needs attention has a colour.
PLAIN, CALM, WARNING, BAD, UNKNOWN = "text", "#6e7b8b", "orange", "red", "purple"


def suffix(unit: str) -> str:
    return f"suffix: {unit}"


@dataclass(frozen=True)
class Quantity:
    field: str
    """The end of a result's name, or a /pattern/ for it."""
    title: str
    unit: str
    summary: str = HIGHEST
    states: Mapping[int, tuple[str, str]] | None = None
    """The word and the colour for each value."""
    floor: float | None = None
    """A limit below which it is bad."""
    ceiling: float | None = None
    """A limit from which on it is bad."""


def _flag(field: str, title: str, no: str, yes: str, colour: str = WARNING) -> Quantity:
    return Quantity(field, title, NUMBER, states={0: (no, CALM), 1: (yes, colour)})


DATA = _flag("degraded", "Data", "good", "degraded")
ESTIMATED = _flag("estimated", "Rests on estimates", "no", "yes")
UNOBSERVED = Quantity("unobserved_hours", "Unobserved", suffix("h"))

LIFE_USED = Quantity("damage", "Life used", SHARE)
LIFE_USED_HIGH = Quantity("damage.p95", "Life used, p95", SHARE)
LIFE_LEFT = Quantity("hours_to_limit", "Left at the forecast rate", suffix("h"), LOWEST)
FATIGUE = Quantity("fatigue_damage", "Fatigue", SHARE)
CREEP = Quantity("creep_damage", "Creep", SHARE)
ASSUMED = Quantity("assumed_damage", "Charged for gaps", SHARE)

FAILED = Quantity("failure_probability", "P(failed by now)", PROBABILITY)
FAILED_ERROR = Quantity("failure_probability.error", "Its standard error", PROBABILITY)
FAILED_SAMPLING = _flag("failure_probability.undersampled", "Its sampling", "enough", "too thin")
FAILS = Quantity("horizon_failure_probability", "P(fails within the horizon)", PROBABILITY)
FAILS_ERROR = Quantity("horizon_failure_probability.error", "Horizon's standard error", PROBABILITY)
FAILS_SAMPLING = _flag("horizon_failure_probability.undersampled", "Horizon's sampling", "enough", "too thin")
BEYOND = Quantity("limit_probability", "P(beyond a limit now)", PROBABILITY)
BEYOND_BOUND = Quantity("limit_probability.upper", "Its 95 % bound", PROBABILITY)

RUNNING = _flag("running", "Rotor", "stopped", "running", "blue")
BEYOND_TABLES = _flag("beyond_tables", "Material tables", "within", "exceeded")
SURFACE = Quantity("surface_temperature", "Surface", CELSIUS, MEAN)
MEAN_TEMPERATURE = Quantity("mean_temperature", "Mean", CELSIUS, MEAN)
INSIDE = Quantity("/^(bore|centre)_temperature$/", "Bore or centre", CELSIUS, MEAN)
HEATING_MARGIN = Quantity("heating_margin", "Heating margin", suffix("K"), LOWEST, floor=0)
COOLING_MARGIN = Quantity("cooling_margin", "Cooling margin", suffix("K"), LOWEST, floor=0)
STRESS = Quantity("stress", "Stress", suffix("MPa"), MEAN)
RUNNING_HOURS = Quantity("running_hours", "Running hours", suffix("h"))
LAST_START = Quantity("last_start_damage", "Cost of the latest start", SHARE)
_START_CLASSES = ("cold", "warm", "hot")
START_COUNTS = [Quantity(f"{name}_starts", f"{name.title()} starts", NUMBER) for name in _START_CLASSES]
START_COSTS = [Quantity(f"{name}_start_damage", f"Cost of {name} starts", SHARE) for name in _START_CLASSES]

TEMPERATURE = Quantity("temperature", "Temperature", CELSIUS)
TIME_TO_LIMIT = Quantity("minutes_to_temperature_limit", "To a temperature limit", suffix("min"), LOWEST)
LOAD = Quantity("load", "Load", suffix("N"))
FORCE_RESERVE = Quantity("force_reserve", "Force reserve", suffix("N"), LOWEST, floor=0)
CLEARANCE = Quantity("clearance", "Clearance left", suffix("mm"), LOWEST, floor=0)
PHASE_MARGIN = Quantity("phase_margin", "Phase margin", "degree", LOWEST, floor=0)
FLUX_DENSITY = Quantity("flux_density", "Flux density", suffix("T"))
POWER = Quantity("power", "Supply power", suffix("W"))

_STATE_COLOURS = {State.NORMAL: CALM, State.UNACKNOWLEDGED: BAD, State.ACKNOWLEDGED: WARNING}
_STATES = {int(state): (state.label, _STATE_COLOURS.get(state, "blue")) for state in State}
_PRIORITIES = {1: ("low", PLAIN), 2: ("medium", PLAIN), 3: ("high", PLAIN), 4: ("critical", PLAIN)}
ALARM_STATE = Quantity("state", "State", NUMBER, states=_STATES)
ALARM_ACTIVE = _flag("active", "Active", "no", "yes", BAD)
PRIORITY = Quantity("priority", "Priority", NUMBER, states=_PRIORITIES)
ACTIVATIONS = Quantity("activations", "Activations", NUMBER)
ACTIVE_ALARMS = Quantity("active_alarms", "Active alarms", NUMBER, ceiling=1)
UNACKNOWLEDGED_ALARMS = Quantity("unacknowledged_alarms", "Unacknowledged alarms", NUMBER, ceiling=1)

LAG = Quantity("lag", "Results behind the clock", "s")
DISK_FREE = Quantity("disk_free", "Free disk", suffix("GB"), LOWEST, floor=1)
CONNECTED = Quantity("connected", "Link", NUMBER, LOWEST, states={0: ("down", BAD), 1: ("up", CALM)})
SAMPLE_RATE = Quantity("samples", "Samples", suffix("/s"), "non_negative_derivative(max({}), 1s)")
BACKLOG = Quantity("backlog", "Waiting", suffix("rows"))
LOST = Quantity("lost", "Lost", suffix("rows"), ceiling=1)
REFUSED = Quantity("refused", "Refused", suffix("points"), ceiling=1)
SPIKES = Quantity("spikes", "Spikes", NUMBER)
BAD_SAMPLES = Quantity("bad_samples", "Bad samples", NUMBER)

_WHY = {0: ("given", CALM), 1: ("no start", CALM), 2: ("degraded", WARNING), 3: ("stale", WARNING)}
ADVICE = Quantity("withdrawn", "Advice", NUMBER, states=_WHY | {4: ("being made", PLAIN), 5: ("impossible", BAD)})
GO = Quantity("go", "Hold or go", NUMBER, LOWEST, states={0: ("hold", WARNING), 1: ("go", "blue")})
TO_TARGET = Quantity("minutes_to_target", "To the target", suffix("min"))
CYCLE_LIFE = Quantity("cycle_damage", "Life for the whole cycle", SHARE)
ADVISED_RATE = Quantity("advised_rate", "Advised rate", suffix("K/min"), MEAN)
PEAK_STRESS = Quantity("peak_stress", "Peak stress by the plan", suffix("MPa"), MEAN)
FORECAST_STRESS = Quantity("forecast_stress", "Peak stress if this ramp goes on", suffix("MPa"), MEAN)

METAL = Quantity("metal_temperature", "Metal temperature", CELSIUS)
EXTRAPOLATED = _flag("extrapolated", "Life curve", "within", "extrapolated")
TEMPERATURE_MARGIN = Quantity("temperature_margin", "Temperature margin", suffix("K"), LOWEST, floor=0)
DRIFT = Quantity("temperature_drift", "Hotter than new", suffix("K"), MEAN)
MARGIN_TREND = Quantity("margin_lost_per_1000_hours", "Margin lost in 1,000 h", suffix("K"), MEAN)
TO_NO_MARGIN = Quantity("running_hours_to_no_margin", "Running to no margin", suffix("h"), LOWEST)
HAZARD = Quantity("hazard", "Hazard in a running hour", suffix("1/h"))
BROKEN = Quantity("fracture_failure_probability", "P(broken by now)", PROBABILITY)
BREAKS = Quantity("fracture_horizon_failure_probability", "P(breaks within the horizon)", PROBABILITY)
CRACK_LENGTH_HIGH = Quantity("crack_length.p95", "Crack length, p95", suffix("mm"))
TO_INSPECTION = Quantity("hours_to_inspection", "Inspect within", suffix("h"), LOWEST, floor=720)
