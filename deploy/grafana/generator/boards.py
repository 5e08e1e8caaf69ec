"""What each dashboard shows."""

from . import quantities as q
from .layout import Board, choice
from .panels import Panel, band, lines, listing, log, tiles, timeline
from .queries import ASSET, PARTS, REPORTED, WHOLE, WHOLE_ASSET, names_with, owner

_DAEMON, _ALARMS, _SOURCES, _SINKS = map(owner, ("daemon", "alarms", "sources", "sinks"))
_ASSET_PARTS = f"{ASSET} AND {PARTS}"
_LOCATION = f'{ASSET} AND "location" =~ /^$location$/'
_TREE = '"asset" =~ /^$tree$/'
_ADVISER, _ADVISED_PARTS = (f'"asset" =~ /^$adviser$/ AND {place}' for place in (WHOLE, PARTS))

_DAEMON_NOW = tiles("The daemon now", [q.ACTIVE_ALARMS, q.UNACKNOWLEDGED_ALARMS, q.LAG, q.DISK_FREE], _DAEMON)
_DATA_OVER_TIME = timeline("Data", q.DATA, WHOLE, "asset")
_ALARM_LIST = listing(
    "Alarms as last reported", [q.ALARM_ACTIVE, q.ALARM_STATE, q.PRIORITY], _ALARMS, "location", REPORTED, ranked=True
).description("Each is reported every 10 min. An older one is stale: its source or the daemon is down.")


def _each_location(panel: Panel) -> Panel:
    return panel.repeat("location").repeat_direction("h").max_per_row(3)


def _blame(prefix: str, kind: str) -> list[Panel]:
    """The events and the cut sets of a tree for one kind of probability."""
    importances = [
        q.Quantity(f"{prefix}fussell_vesely", "Share of the blame", q.SHARE),
        q.Quantity(f"{prefix}birnbaum", "Birnbaum", q.PROBABILITY),
    ]
    cut_sets = [q.Quantity(f"{prefix}cut_set_probability", "Probability", q.PROBABILITY)]
    note = "While no member is beyond any limit, these reflect the structure alone." if prefix == "limit_" else ""
    return [
        listing(f"{title}: {kind}", columns, _TREE, "location", ranked=True).description(note)
        for title, columns in (("Events", importances), ("Cut sets", cut_sets))
    ]


_AT_A_GLANCE = [q.DATA, q.LIFE_USED, q.LIFE_USED_HIGH, q.LIFE_LEFT, q.FAILED, q.FAILS, q.BEYOND, q.ESTIMATED]
_OVERVIEW = Board(
    "overview",
    "Plant overview",
    variables=[choice("asset", "Asset", names_with("asset", "degraded", WHOLE), several=True)],
    starts_of=WHOLE_ASSET,
    sections={
        "Now": [
            [_DAEMON_NOW],
            [listing("With current results", _AT_A_GLANCE, WHOLE_ASSET, "asset")],
            [_ALARM_LIST, listing("Age of the latest results", [q.DATA], WHOLE_ASSET, "asset", REPORTED)],
        ],
        "Over time": [
            [lines(quantity.title, [quantity], WHOLE_ASSET, "asset") for quantity in (q.LIFE_USED, q.FAILS, q.BEYOND)],
            [_DATA_OVER_TIME],
        ],
    },
)

_ROTOR_NOW = [q.DATA, q.RUNNING, q.SURFACE, q.HEATING_MARGIN, q.COOLING_MARGIN, q.BEYOND_TABLES, q.ESTIMATED]
_ROTOR_LIFE = [q.LIFE_USED, q.LIFE_USED_HIGH, q.FATIGUE, q.CREEP, q.ASSUMED, q.LIFE_LEFT, q.FAILED]
_ROTOR = Board(
    "rotor",
    "Rotor and start-up",
    variables=[
        choice("asset", "Rotor", names_with("asset", "running", WHOLE)),
        choice("location", "Location", names_with("location", "damage", _ASSET_PARTS), several=True),
        choice("adviser", "Adviser", names_with("asset", "withdrawn", WHOLE)),
    ],
    starts_of=WHOLE_ASSET,
    sections={
        "Start-up": [
            [tiles("$asset now", _ROTOR_NOW, WHOLE_ASSET)],
            [
                lines("Temperatures", [q.SURFACE, q.MEAN_TEMPERATURE, q.INSIDE], WHOLE_ASSET),
                band(q.HEATING_MARGIN, WHOLE_ASSET),
                band(q.COOLING_MARGIN, WHOLE_ASSET),
            ],
            [_each_location(band(q.STRESS, _LOCATION, "Stress: $location", "stress_limit", either_way=True))],
        ],
        "Advice": [
            [timeline("Advice", q.ADVICE, _ADVISER, "asset"), timeline("Hold or go", q.GO, _ADVISER, "asset")],
            [
                lines(q.ADVISED_RATE.title, [q.ADVISED_RATE], _ADVISED_PARTS, "location"),
                lines(q.TO_TARGET.title, [q.TO_TARGET], _ADVISER),
                band(q.CYCLE_LIFE, _ADVISER),
            ],
            [lines(each.title, [each], _ADVISED_PARTS, "location") for each in (q.PEAK_STRESS, q.FORECAST_STRESS)],
        ],
        "Life": [
            [listing("By location", _ROTOR_LIFE, _ASSET_PARTS, "location", ranked=True).height(6)],
            [band(q.LIFE_USED, WHOLE_ASSET), lines(q.LAST_START.title, [q.LAST_START], WHOLE_ASSET)],
            [tiles("Starts", [q.DATA, q.RUNNING_HOURS, *q.START_COUNTS, *q.START_COSTS], WHOLE_ASSET)],
        ],
    },
)

_BEARING_NOW = [q.DATA, q.BEYOND, q.BEYOND_BOUND, q.TIME_TO_LIMIT, q.LIFE_USED, q.LIFE_LEFT, q.ESTIMATED]
_BEARING = Board(
    "bearing",
    "Bearing",
    variables=[
        choice("asset", "Bearing", names_with("asset", "temperature", PARTS)),
        choice("location", "Part", names_with("location", "temperature_limit", _ASSET_PARTS), several=True),
    ],
    sections={
        "Heat": [
            [tiles("$asset now", _BEARING_NOW, WHOLE_ASSET)],
            [
                lines("Temperatures", [q.TEMPERATURE], _ASSET_PARTS, "location"),
                band(q.TIME_TO_LIMIT, WHOLE_ASSET).description("A gap: none within the forecast, or no data."),
                lines(q.BEYOND.title, [q.BEYOND, q.BEYOND_BOUND], WHOLE_ASSET),
            ],
        ],
        "Control loop": [
            [band(quantity, _ASSET_PARTS) for quantity in (q.LOAD, q.FORCE_RESERVE, q.CLEARANCE)],
            [
                *(lines(each.title, [each], _ASSET_PARTS, "location") for each in (q.PHASE_MARGIN, q.FLUX_DENSITY)),
                band(q.POWER, _ASSET_PARTS),
            ],
        ],
        "Parts with a temperature limit": [
            [_each_location(band(q.TEMPERATURE, _LOCATION, "$location", "temperature_limit"))],
        ],
        "Insulation": [[band(q.LIFE_USED, WHOLE_ASSET)]],
    },
)

_BLADE, _ENGINE = (f'"asset" =~ /^${name}$/ AND {WHOLE}' for name in ("blade", "engine"))
_DISK, _COMPONENT = (f'"asset" =~ /^${name}$/ AND {PARTS}' for name in ("disk", "component"))
_GAS_TURBINE = Board(
    "gas-turbine",
    "Gas turbine",
    variables=[
        choice("engine", "Engine", names_with("asset", "temperature_drift", WHOLE)),
        choice("blade", "Blade", names_with("asset", "metal_temperature", WHOLE)),
        choice("disk", "Disk or rotor", names_with("asset", "stress", PARTS)),
        choice("component", "Component", names_with("asset", "hazard", WHOLE)),
    ],
    sections={
        "Wear": [
            [tiles("$engine now", [q.DATA, q.DRIFT, q.TEMPERATURE_MARGIN, q.MARGIN_TREND, q.TO_NO_MARGIN], _ENGINE)],
            [band(q.TEMPERATURE_MARGIN, _ENGINE), band(q.DRIFT, _ENGINE)],
        ],
        "Blade": [
            [tiles("$blade now", [q.DATA, q.METAL, q.CREEP, q.FATIGUE, q.FAILS, q.EXTRAPOLATED], _BLADE)],
            [band(q.METAL, _BLADE), band(q.STRESS, _BLADE), band(q.LIFE_USED, _BLADE)],
        ],
        "Disk": [[lines(each.title, [each], _DISK, "location") for each in (q.STRESS, q.LIFE_USED)]],
        "Component": [
            [listing("By cause", [q.LIFE_USED, q.HAZARD, q.FAILED, q.FAILS], _COMPONENT, "location", ranked=True)]
        ],
        "Cracks": [
            [
                listing("By asset", [q.BREAKS, q.BROKEN, q.TO_INSPECTION], WHOLE, "asset", ranked=True),
                lines(q.CRACK_LENGTH_HIGH.title, [q.CRACK_LENGTH_HIGH], '"asset" =~ /./', "asset"),
            ]
        ],
    },
)

_AGEING = [q.FAILED, q.FAILED_ERROR, q.FAILED_SAMPLING, q.FAILS, q.FAILS_ERROR, q.FAILS_SAMPLING]
_RISK = Board(
    "risk",
    "Risk and fault tree",
    variables=[
        choice("tree", "Tree", names_with("asset", "/fussell_vesely$/", PARTS)),
        choice("asset", "Asset", names_with("asset", "degraded", WHOLE), several=True),
    ],
    starts_of=WHOLE_ASSET,
    sections={
        "Probabilities": [
            [tiles("$tree now", [q.DATA, q.FAILED, q.FAILS, q.BEYOND, q.ESTIMATED], f"{_TREE} AND {WHOLE}")],
            [lines(quantity.title, [quantity], WHOLE_ASSET, "asset") for quantity in (q.FAILED, q.FAILS, q.BEYOND)],
            [listing("With their sampling errors", [q.DATA, *_AGEING, q.BEYOND, q.BEYOND_BOUND], WHOLE_ASSET, "asset")],
        ],
        "What is to blame in $tree": [
            _blame("limit_", "beyond a limit now"),
            _blame("horizon_", "fails within the horizon"),
            _blame("", "failed by now"),
        ],
    },
)

_ALARM_BOARD = Board(
    "alarms",
    "Alarms",
    sections={
        "Now": [[_DAEMON_NOW], [_ALARM_LIST]],
        "Over time": [
            [timeline("Active, by the quarter hour", q.ALARM_ACTIVE, _ALARMS, "location", "15m").height(14)],
            [
                log("Transitions", [q.ALARM_STATE, q.PRIORITY], f'{_ALARMS} AND "changed" = 1', 500),
                listing("Activations so far", [q.ACTIVATIONS], _ALARMS, "location", REPORTED, ranked=True),
            ],
            [lines("Alarms", [q.ACTIVE_ALARMS, q.UNACKNOWLEDGED_ALARMS], _DAEMON)],
        ],
    },
)

_HEALTH = Board(
    "health",
    "Health of the daemon",
    sections={
        "Daemon": [[_DAEMON_NOW], [lines(quantity.title, [quantity], _DAEMON) for quantity in (q.LAG, q.DISK_FREE)]],
        "Sources": [
            [
                timeline("Links", q.CONNECTED, _SOURCES, "location"),
                lines("Samples", [q.SAMPLE_RATE], _SOURCES, "location"),
            ],
            [
                _DATA_OVER_TIME,
                lines("Unobserved so far", [q.UNOBSERVED], WHOLE, "asset"),
                listing("Rejected so far", [q.BAD_SAMPLES, q.SPIKES], owner("signals"), "location", REPORTED, True),
            ],
        ],
        "Sinks": [
            [
                listing("Now", [q.CONNECTED, q.BACKLOG, q.LOST, q.REFUSED], _SINKS, "location"),
                lines("Outbox", [q.BACKLOG], _SINKS, "location"),
            ],
        ],
    },
)

BOARDS = [_OVERVIEW, _ROTOR, _BEARING, _GAS_TURBINE, _RISK, _ALARM_BOARD, _HEALTH]
