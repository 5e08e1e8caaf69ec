"""The committed dashboards, and their queries as Grafana would send them."""

import json
import re

from tests.deploy.files import DEPLOY

DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in sorted(DEPLOY.glob("grafana/dashboards/*.json"))}


def panels_of(dashboard):
    return [panel for panel in dashboard["panels"] if panel["type"] != "row"]


def panel_named(dashboard, title):
    (panel,) = (panel for panel in panels_of(DASHBOARDS[dashboard]) if panel["title"] == title)
    return panel


def filled_in(query, now, chosen, interval="1m"):
    """For the default range, up to `now`. A variable that does not exist raises KeyError."""
    end = now // 1000
    values = {name: f"({'|'.join(map(re.escape, names))})" for name, names in chosen.items()}
    values |= {"timeFilter": f"time >= {end - 86_400_000}ms and time <= {end}ms", "__interval": interval}
    query = re.sub(r"\$(\w+)", lambda found: (values | {"current": "5m"})[found[1]], query)
    return query.replace("now()", f"{end}ms")


def selections(dashboard, ask):
    """Each way to set the variables, with "All" where that is offered. `ask(query, chosen)` gives the points."""
    ways = [{}]
    for variable in (variable for variable in dashboard["templating"]["list"] if variable["type"] == "query"):
        offers = [(way, [point["distinct"] for point in ask(variable["query"], way)]) for way in ways]
        assert all(names for _, names in offers), variable["query"]
        ways = [
            way | {variable["name"]: chosen}
            for way, names in offers
            for chosen in ([names] if variable["includeAll"] else [[name] for name in names])
        ]
    return ways
