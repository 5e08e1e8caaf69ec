"""The dashboards' JSON: that it is current, and that it fits Grafana's schema."""

import json
import re
import shutil
from pathlib import Path

import pytest

from deploy.grafana.generator import quantities
from deploy.grafana.generator.boards import BOARDS
from deploy.grafana.generator.layout import FOLDER, Board, as_json
from deploy.grafana.generator.panels import lines
from tests.deploy.dashboards import DASHBOARDS, panels_of
from tests.deploy.files import replaced, run
from tests.servers.process import NODE_FOLDER, require_node_package

DAMAGES = {
    "key": {'"graphTooltip"': '"graphToolTip"'},
    "option": {'"placement": "bottom"': '"placement": "below"'},
    "override": {'"custom.fillBelowTo"': '"custom.fillBelow"'},
    "panel_type": {'"type": "stat"': '"type": "singlestat"'},
}


def test_the_committed_dashboards_are_what_the_generator_makes():
    committed = {path.stem: path.read_text(encoding="utf-8") for path in FOLDER.iterdir()}
    is_current = committed == {board.name: as_json(board) for board in BOARDS}
    assert is_current, "run `python -m deploy.grafana.generator`"


def test_the_generator_refuses_mixed_units_and_a_row_that_does_not_fit():
    with pytest.raises(ValueError, match="different units"):
        lines("Mixed", [quantities.SURFACE, quantities.STRESS], "true")
    with pytest.raises(ValueError, match="has 5 panels"):
        as_json(Board("wide", "Wide", {"Heading": [[lines("Stress", [quantities.STRESS], "true")] * 5]}))


def as_typescript(dashboard):
    """The schema leaves a panel's options and its overrides open, so each is checked by the panel's type."""
    rows = [panel for panel in dashboard["panels"] if panel["type"] == "row"]
    parts = [("Frame", dashboard | {"panels": rows})]
    for panel in panels_of(dashboard):
        parts.append((f"Panel<'{panel['type']}'>", panel))
        for override in panel["fieldConfig"]["overrides"]:
            for setting in override["properties"]:
                parent, _, key = setting["id"].rpartition(".")
                field = {parent: {key: setting["value"]}} if parent else {key: setting["value"]}
                parts.append((f"Field<'{panel['type']}'>", field))
    statements = (f"({json.dumps(value)}) satisfies {kind};" for kind, value in parts)
    return "\n".join(['import type { Field, Frame, Panel } from "./dashboard_types";', *dict.fromkeys(statements)])


def test_every_dashboard_fits_the_schema_and_damaged_ones_do_not(tmp_path):
    require_node_package("@grafana/schema")
    node = require_node_package("typescript")
    (tmp_path / "node_modules").symlink_to(NODE_FOLDER / "node_modules")
    shutil.copy(Path(__file__).with_name("dashboard_types.ts"), tmp_path)
    damaged = {name: json.loads(replaced(json.dumps(DASHBOARDS["rotor"]), change)) for name, change in DAMAGES.items()}
    for name, dashboard in (DASHBOARDS | damaged).items():
        (tmp_path / f"{name}.ts").write_text(as_typescript(dashboard))
    options = {"strict": True, "noEmit": True, "skipLibCheck": True, "types": [], "lib": ["es2020"]}
    (tmp_path / "tsconfig.json").write_text(json.dumps({"compilerOptions": options | {"module": "preserve"}}))
    done = run(node, NODE_FOLDER / "node_modules/typescript/bin/tsc", cwd=tmp_path)
    assert set(re.findall(r"^(\w+)\.ts\(", done.stdout, re.MULTILINE)) == set(DAMAGES), done.stdout
