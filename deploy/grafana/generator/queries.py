"""InfluxQL on what the InfluxDB sink writes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery

from .quantities import Quantity

_FROM = 'FROM "turbotwin"'

# Conditions on time. A row from the future is no more current than an old one.
CURRENT = "time > now() - $current AND time < now() + $current"
REPORTED = "time > now() - 2d"  # InfluxDB 3 Core spans three days at most

# Conditions on tags.
ASSET = '"asset" =~ /^$asset$/'
WHOLE = "\"location\" = ''"
PARTS = "\"location\" != ''"
WHOLE_ASSET = f"{ASSET} AND {WHOLE}"


def owner(name: str) -> str:
    """Of the daemon's own rows, such as `alarms`."""
    return f"\"asset\" = '{name}'"


@dataclass(frozen=True)
class Query(Dataquery, Builder[Dataquery]):
    """The SDK has no model of an InfluxDB query."""

    text: str
    options: Mapping[str, object]
    ref_id: str = "A"

    def build(self) -> "Query":
        return self

    def to_json(self) -> dict[str, object]:
        return {"refId": self.ref_id, "query": self.text, "rawQuery": True, **self.options}


def _field(name: str) -> str:
    return name if name.startswith("/") else f'"{name}"'


def _columns(quantities: Sequence[Quantity]) -> str:
    return ", ".join(f'{_field(quantity.field)} AS "{quantity.title}"' for quantity in quantities)


def summary(quantity: Quantity, suffix: str = "", function: str | None = None) -> str:
    """Of one interval."""
    return (function or quantity.summary).format(_field(quantity.field + suffix))


def over_time(columns: Mapping[str, str], where: str, alias: str = "$col", by: str | None = None) -> Query:
    """`columns` are expressions by title. An interval without a value stays a gap."""
    selected = ", ".join(f'{expression} AS "{title}"' for title, expression in columns.items())
    groups = "time($__interval)" + (f', "{by}"' if by else "")
    text = f"SELECT {selected} {_FROM} WHERE {where} AND $timeFilter GROUP BY {groups} fill(null)"
    return Query(text, {"resultFormat": "time_series", "alias": alias})


def latest(quantities: Sequence[Quantity], where: str, when: str, by: str | None = None) -> Query:
    """Of the newest point. `last()` would reach back for a value that is unknown by now."""
    groups = f' GROUP BY "{by}"' if by else ""
    text = f"SELECT {_columns(quantities)} {_FROM} WHERE {where} AND {when}{groups} ORDER BY time DESC LIMIT 1"
    return Query(text, {"resultFormat": "table"})


def newest_points(quantities: Sequence[Quantity], where: str, tag: str, most: int) -> Query:
    selected = f'"{tag}", {_columns(quantities)}'
    text = f"SELECT {selected} {_FROM} WHERE {where} AND $timeFilter ORDER BY time DESC LIMIT {most}"
    return Query(text, {"resultFormat": "table"})


def names_with(tag: str, field: str, where: str) -> str:
    """SHOW TAG VALUES cannot choose by field, and only its fields tell an asset's type."""
    first_points = f'SELECT {_field(field)}, "{tag}" AS "name" {_FROM} WHERE {where} AND $timeFilter'
    return f'SELECT DISTINCT("name") FROM ({first_points} GROUP BY "{tag}" LIMIT 1)'


def starts(where: str) -> Query:
    steps = f'SELECT difference("starts") AS "new" {_FROM} WHERE {where} AND $timeFilter GROUP BY "asset"'
    return _marks(f'SELECT "asset", "new" FROM ({steps}) WHERE "new" > 0', "asset")


def alarm_rises() -> Query:
    where = f'{owner("alarms")} AND "changed" = 1 AND "state" = 1'
    return _marks(f'SELECT "location", "priority" {_FROM} WHERE {where} AND $timeFilter', "location")


def _marks(text: str, text_column: str) -> Query:
    return Query(text, {"fromAnnotations": True, "textColumn": text_column})
