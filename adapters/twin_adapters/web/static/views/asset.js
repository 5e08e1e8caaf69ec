// One asset: the frame that all types share.

import { HistoryChart, spanChoice } from "../charts.js";
import { fill, h } from "../dom.js";
import { spreadOf } from "../format.js";
import { alarmNotice, breakable, byPriority, figure, find, findAll, heading, isActive, probabilityTitles, table, tile } from "../parts.js";
import { blade, component, cracks, disk, engine } from "./gas_turbine.js";
import { network } from "./network.js";
import { rotor } from "./rotor.js";

// Each gives `tiles` and `tables` of an owner, and `panels`, which have an element and update themselves.
const TYPES = { steam_rotor: rotor, magnetic_bearing: network, thermal_network: network, turbine_blade: blade, disk, component, engine };

function ageing(_, outline) {
  return { tiles: () => [], tables: () => [], panels: [new HistoryChart("Life used", (owner) => findAll(owner, "damage"), outline)] };
}

export function assetView(asset, outline) {
  const { tiles, tables, panels, lifeUsed = "Life used" } = (TYPES[asset.type] ?? ageing)(asset, outline);
  const [top, bottom, everything] = [h("div.slot"), h("div.slot"), h("div.slot")];
  const details = h("details.card", { ontoggle: show }, h("summary", {}, "All results"), everything);
  const element = h("div.stack", {}, top, spanChoice(show), h("div.grid", {}, panels.map((panel) => panel.element)), bottom, details);
  let present;

  function show() {
    const owner = present?.owners.find(({ name }) => name === asset.name);
    if (!owner) return;
    const alarms = present.alarms.filter((alarm) => isActive(alarm) && alarm.owner === asset.name).sort(byPriority);
    const life = [
      tile(lifeUsed, find(owner, "damage")),
      tile("Left at the forecast rate", find(owner, "hours_to_limit")),
      tile(probabilityTitles(outline).horizon_failure_probability, find(owner, "horizon_failure_probability")),
    ];
    element.classList.toggle("stale", Boolean(owner.stale));
    fill(top, heading(owner), alarms.map(alarmNotice), h("div.tiles", {}, tiles(owner), life));
    fill(bottom, owner.time && [tables(owner), cracks(owner, outline)]);
    const rows = details.open ? owner.readings.map((reading) => [breakable(reading.name), figure(reading), h("small", {}, spreadOf(reading))]) : [];
    fill(everything, table(["Result", "Value ", "Range"], rows));
    panels.forEach((panel) => panel.update(owner));
  }

  function update(latest) {
    present = latest;
    show();
  }
  return { element, update, focus: asset.name };
}
