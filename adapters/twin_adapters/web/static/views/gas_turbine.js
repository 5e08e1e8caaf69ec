// The parts of a gas turbine, and the cracks of any asset.

import { HistoryChart } from "../charts.js";
import { h } from "../dom.js";
import { spreadOf, words } from "../format.js";
import { card, figure, find, findAll, probabilityTitles, table, tile } from "../parts.js";

const own = (...quantities) => (owner) => quantities.map((quantity) => find(owner, quantity));
const each = (quantity) => (owner) => findAll(owner, quantity);
const tilesOf = (titles) => (owner) => Object.entries(titles).map(([quantity, title]) => tile(title, find(owner, quantity)));

/** A row for each location that has the first of these quantities. */
function byLocation(owner, heading, columns) {
  const quantities = Object.keys(columns);
  const places = owner.readings.filter(({ quantity }) => quantity === quantities[0]).map(({ location }) => location);
  const cell = (reading) => [figure(reading), reading && spreadOf(reading) && h("small", {}, ` (${spreadOf(reading)})`)];
  const rows = places
    .filter((place) => place || places.length === 1)
    .map((place) => [words(place || owner.name), ...quantities.map((quantity) => cell(find(owner, quantity, place)))]);
  return rows.length > 0 && table([heading, ...Object.values(columns).map((title) => `${title} `)], rows);
}

export const blade = (_, outline) => ({
  tiles: tilesOf({ metal_temperature: "Metal temperature", temperature_margin: "Margin" }),
  panels: [
    new HistoryChart("Metal temperature", own("metal_temperature"), outline),
    new HistoryChart("Stress", own("stress"), outline),
    new HistoryChart("Life used", own("damage", "creep_damage", "fatigue_damage"), outline),
  ],
  tables: () => [],
});

export const disk = (_, outline) => ({
  tiles: tilesOf({ hours_to_inspection: "Inspect within" }),
  panels: [new HistoryChart("Stress", each("stress"), outline), new HistoryChart("Life used", each("damage"), outline)],
  tables: (owner) => card("Locations", byLocation(owner, "Location", { stress: "Stress", damage: "Life used" })),
});

export function component(_, outline) {
  const titles = probabilityTitles(outline);
  const columns = { age: "Age", hazard: "Hazard in a running hour", failure_probability: titles.failure_probability };
  return {
    tiles: tilesOf({ starts: "Starts", design_cycles: "Design cycles", interval_risk: "Fails within the next interval" }),
    panels: [new HistoryChart(titles.failure_probability, each("failure_probability"), outline)],
    tables: (owner) => card("Causes", byLocation(owner, "Cause", { ...columns, horizon_failure_probability: titles.horizon_failure_probability })),
  };
}

export const engine = (_, outline) => ({
  tiles: tilesOf({
    temperature_drift: "Hotter than new",
    speed_drift: "Faster than new",
    temperature_margin: "Margin left",
    margin_lost_per_1000_hours: "Lost in 1,000 h",
    running_hours_to_no_margin: "Running time to no margin",
  }),
  panels: [new HistoryChart("Margin left", own("temperature_margin"), outline), new HistoryChart("Drift", own("temperature_drift"), outline)],
  tables: () => [],
});

export function cracks(owner, outline) {
  const within = probabilityTitles(outline).horizon_failure_probability.replace("Fails", "Breaks");
  const columns = { crack_length: "Length", fracture_failure_probability: "Broken by now", fracture_horizon_failure_probability: within };
  const rows = byLocation(owner, "Location", { ...columns, hours_to_inspection: "Inspect within" });
  return rows && card("Cracks", rows);
}
