"""The kinds of panel. `where` is a condition on tags, and `by` the tag that gives each line or row."""

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_uppercase

from grafana_foundation_sdk.builders import common as build
from grafana_foundation_sdk.builders import stat, statetimeline, table, timeseries
from grafana_foundation_sdk.builders.dashboard import FieldColor, ThresholdsConfig
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models.dashboard import FieldColorModeId, Threshold, ThresholdsMode

from . import queries, styles
from .quantities import BAD, HIGHEST, LOWEST, PLAIN, PROBABILITY, Quantity
from .queries import CURRENT, Query, summary
from .styles import Style, properties

Panel = stat.Panel | statetimeline.Panel | table.Panel | timeseries.Panel

_NOTHING_CURRENT = "no current data"
_LEAST_PROBABILITY = 1e-9
_TAG_TITLES = {"asset": "Asset or tree", "location": "Name"}


def _plain() -> ThresholdsConfig:
    """Grafana's own default is green, and red from 80 on."""
    return ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps([Threshold(color=PLAIN)])


def tiles(title: str, quantities: Sequence[Quantity], where: str) -> stat.Panel:
    """Current values. Put first one that every row has, such as DATA, so that the newest row is the one shown."""
    panel = (
        stat.Panel()
        .title(title)
        .height(4)
        .with_target(queries.latest(quantities, where, CURRENT))
        .reduce_options(build.ReduceDataOptions().calcs(["last"]).fields("/^(?!Time$)/"))
        .text_mode(common.BigValueTextMode.VALUE_AND_NAME)
        .graph_mode(common.BigValueGraphMode.NONE)
        .orientation(common.VizOrientation.VERTICAL)
        .thresholds(_plain())
        .no_value(_NOTHING_CURRENT)
    )
    for quantity in quantities:
        panel.override_by_name(quantity.title, properties(styles.reading(quantity)))
    return panel


def listing(
    title: str, quantities: Sequence[Quantity], where: str, by: str, when: str = CURRENT, ranked: bool = False
) -> table.Panel:
    """The newest values with their age. If `ranked`, they fall by the first quantity, and then by the second."""
    panel = _table(title, quantities, queries.latest(quantities, where, when, by), by)
    panel.override_by_name("Time", properties({"displayName": "As of", "unit": "dateTimeFromNow"}))
    if ranked:
        panel.sort_by([build.TableSortByFieldState().display_name(each.title).desc(True) for each in quantities[:2]])
    return panel.no_value(_NOTHING_CURRENT)


def log(title: str, quantities: Sequence[Quantity], where: str, most: int) -> table.Panel:
    query = queries.newest_points(quantities, where, "location", most)
    return _table(f"{title}, the last {most} in the range", quantities, query, "location").no_value("none reported")


def _table(title: str, quantities: Sequence[Quantity], query: Query, tag: str) -> table.Panel:
    panel = table.Panel().title(title).height(9).with_target(query).thresholds(_plain()).min_width(90)
    panel.build().options.footer = None  # type: ignore[attr-defined]  # the SDK's default is gone from the schema
    panel.override_by_name(tag, properties({"displayName": _TAG_TITLES[tag], "custom.minWidth": 220}))
    for quantity in quantities:
        style = styles.reading(quantity) | {"custom.cellOptions": {"type": "color-text"}}
        panel.override_by_name(quantity.title, properties(style))
    return panel


def lines(title: str, quantities: Sequence[Quantity], where: str, by: str | None = None) -> timeseries.Panel:
    """Nominal values of one unit."""
    if len({quantity.unit for quantity in quantities}) != 1:
        raise ValueError(f"the lines of '{title}' have different units; give each unit a panel")
    panel = _chart(title, quantities[0])
    for quantity, ref_id in zip(quantities, ascii_uppercase, strict=False):
        query = queries.over_time(
            {quantity.title: summary(quantity)}, where, f"$tag_{by}" if by else quantity.title, by
        )
        panel.with_target(replace(query, ref_id=ref_id))
    return panel


def band(
    quantity: Quantity, where: str, title: str | None = None, limit: str | None = None, either_way: bool = False
) -> timeseries.Panel:
    """The nominal machine within p05 to p95. `limit` is the field that holds its limit."""
    columns = {
        "p95": summary(quantity, ".p95", HIGHEST),
        "nominal": summary(quantity),
        "p05": summary(quantity, ".p05", LOWEST),
    }
    edge = styles.fixed("blue") | {"custom.lineWidth": 0}
    looks: dict[str, Style] = {
        "p95": edge | {"custom.fillBelowTo": "p05", "custom.fillOpacity": 25},
        "nominal": styles.fixed("blue"),
        "p05": edge,
    }
    if limit:
        columns["limit"] = f'min("{limit}")'
        if either_way:
            columns["lower limit"] = f'-1 * min("{limit}")'
    dashed = styles.fixed(BAD) | {"custom.lineStyle": {"fill": "dash", "dash": [10, 10]}}
    panel = _chart(title or quantity.title, quantity).with_target(queries.over_time(columns, where))
    for name in columns:
        panel.override_by_name(name, properties(looks.get(name, dashed)))
    return panel


def _chart(title: str, quantity: Quantity) -> timeseries.Panel:
    # The legend shows no last value, which could be of any age.
    panel = (
        timeseries.Panel()
        .title(title)
        .height(8)
        .interval("1m")
        .unit(quantity.unit)
        .color_scheme(FieldColor().mode(FieldColorModeId.PALETTE_CLASSIC))
        .line_width(2)
        .span_nulls(False)
        .legend(_legend(shown=True))
        .tooltip(build.VizTooltipOptions().mode(common.TooltipDisplayMode.MULTI).sort(common.SortOrder.DESCENDING))
    )
    if quantity.floor is not None:
        steps = [Threshold(color="transparent"), Threshold(value=quantity.floor, color=BAD)]
        panel.thresholds(ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps)).axis_soft_min(quantity.floor)
        panel.thresholds_style(build.GraphThresholdsStyleConfig().mode(common.GraphThresholdsStyleMode.DASHED))
    if quantity.unit == PROBABILITY:
        panel.scale_distribution(build.ScaleDistributionConfig().type(common.ScaleDistribution.LOG).log(10))
        panel.min(_LEAST_PROBABILITY).max(1).description(f"Values below {_LEAST_PROBABILITY:g} are off the chart.")
    return panel


def timeline(title: str, quantity: Quantity, where: str, by: str, interval: str = "1m") -> statetimeline.Panel:
    """`interval` must be no shorter than the time between two points."""
    return (
        statetimeline.Panel()
        .title(title)
        .description("Blank: nothing was reported.")
        .height(8)
        .interval(interval)
        .with_target(queries.over_time({quantity.title: summary(quantity)}, where, f"$tag_{by}", by))
        .color_scheme(FieldColor().mode(FieldColorModeId.FIXED).fixed_color("transparent"))
        .override_by_regexp("/^(?!Time$)/", properties({"unit": quantity.unit, "mappings": styles.words(quantity)}))
        .show_value(common.VisibilityMode.AUTO)
        .legend(_legend(shown=False))
        .tooltip(build.VizTooltipOptions().mode(common.TooltipDisplayMode.SINGLE).sort(common.SortOrder.NONE))
    )


def _legend(shown: bool) -> build.VizLegendOptions:
    legend = build.VizLegendOptions().display_mode(common.LegendDisplayMode.LIST)
    return legend.placement(common.LegendPlacement.BOTTOM).show_legend(shown)
