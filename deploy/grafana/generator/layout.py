"""A dashboard from rows of panels."""

import copy
import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from grafana_foundation_sdk.builders import dashboard as build
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.common import DataSourceRef

from . import queries
from .panels import Panel
from .queries import Query

FOLDER = Path(__file__).parents[1] / "dashboards"

_TAG = "turbotwin"
_SOURCE = DataSourceRef("influxdb", "${datasource}")
_GRID_WIDTH = 24
_CURRENT_SPANS = ("5m", "15m", "2h")


@dataclass(frozen=True)
class Board:
    name: str
    """Of its file, and the end of its uid."""
    title: str
    sections: Mapping[str, Sequence[Sequence[Panel]]]
    """Rows of panels under each heading. The panels of a row share its width."""
    variables: Sequence[build.QueryVariable] = ()
    starts_of: str = queries.WHOLE
    """Whose starts are marked."""


def choice(name: str, label: str, query: str, several: bool = False) -> build.QueryVariable:
    variable = build.QueryVariable(name).label(label).datasource(_SOURCE).query(query)
    variable.refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED).sort(model.VariableSort.NATURAL_ASC)
    if several:
        variable.multi(True).include_all(True).current(model.VariableOption(text="All", value="$__all"))
    return variable


def as_json(board: Board) -> str:
    dashboard = (
        build.Dashboard(board.title)
        .uid(f"{_TAG}-{board.name}")
        .tags([_TAG])
        .readonly()
        .time("now-24h", "now")
        .refresh("30s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(build.DashboardLink("TurboTwin").type(model.DashboardLinkType.DASHBOARDS).tags([_TAG]).keep_time(True))
        .variables([_source_variable(), *board.variables, _current_variable()])
        .annotation(_marks("Starts", "blue", queries.starts(board.starts_of)))
        .annotation(_marks("Alarms", "red", queries.alarm_rises()))
    )
    ids = itertools.count(1)
    for heading, rows in board.sections.items():
        dashboard.with_row(build.Row(heading).id(next(ids)))
        for row in rows:
            if _GRID_WIDTH % len(row):
                raise ValueError(f"a row under '{heading}' has {len(row)} panels; give it 1, 2, 3, 4 or 6")
            for panel in copy.deepcopy(row):  # placing changes a panel, and boards share some
                dashboard.with_panel(panel.id(next(ids)).datasource(_SOURCE).span(_GRID_WIDTH // len(row)))
    built = dashboard.build()
    # The SDK would hide these in a menu.
    for link in built.links or []:
        link.placement = None  # type: ignore[assignment]
    for marks in built.annotations.list_val or []:
        marks.placement = None  # type: ignore[assignment]
    return json.dumps(built, cls=JSONEncoder, indent=1, ensure_ascii=False) + "\n"


def _source_variable() -> build.DatasourceVariable:
    provisioned = model.VariableOption(text="TurboTwin", value=_TAG)
    return build.DatasourceVariable("datasource").label("Data source").type("influxdb").current(provisioned)


def _current_variable() -> build.CustomVariable:
    return (
        build.CustomVariable("current")
        .label("Current within")
        .description("An older value is not shown as current. Choose more than the assets' step.")
        .values(",".join(_CURRENT_SPANS))
        .current(model.VariableOption(text=_CURRENT_SPANS[0], value=_CURRENT_SPANS[0]))
    )


def _marks(name: str, colour: str, query: Query) -> build.AnnotationQuery:
    return build.AnnotationQuery().name(name).datasource(_SOURCE).enable(True).icon_color(colour).target(query)
