// A steam rotor: margins, stresses and the temperature over its radius.

import { HistoryChart, plot, seriesColour } from "../charts.js";
import { h } from "../dom.js";
import { valueOf, words } from "../format.js";
import { card, figure, find, findAll, meter, table, tile, usage } from "../parts.js";

const TEMPERATURES = ["surface", "mean", "bore", "centre"].map((place) => `${place}_temperature`);
const LEAST_SPAN_KELVIN = 20;

export function rotor(_, outline) {
  const own = (quantities) => (owner) => quantities.map((quantity) => find(owner, quantity));
  return {
    tiles: (owner) => [tile("Heating margin", find(owner, "heating_margin")), tile("Cooling margin", find(owner, "cooling_margin"))],
    panels: [
      new HistoryChart("Stress", (owner) => findAll(owner, "stress").sort((a, b) => (usage(b) || 0) - (usage(a) || 0)), outline),
      new HistoryChart("Metal temperature", own(TEMPERATURES), outline),
      new HistoryChart("Margins", own(["heating_margin", "cooling_margin"]), outline),
      profile(),
    ],
    tables: (owner) => card("Locations", locations(owner)),
  };
}

function profile() {
  const chart = h("div.chart.picture");
  function update(owner) {
    // The model stands still while its heating is unknown.
    const isKnown = owner.details?.radii && find(owner, "surface_temperature")?.value != null;
    const [x, y] = isKnown ? [owner.details.radii, owner.details.temperatures] : [[], []];
    const [middle, half] = [(Math.max(...y) + Math.min(...y)) / 2, 0.55 * Math.max(Math.max(...y) - Math.min(...y), LEAST_SPAN_KELVIN)];
    plot(chart, [{ x, y, mode: "lines", line: { color: seriesColour(0), width: 2.5 }, hovertemplate: "%{y:.0f} °C<extra></extra>" }], {
      xaxis: { title: { text: "radius, mm" }, hoverformat: ".0f", visible: Boolean(isKnown) },
      yaxis: { title: { text: "°C" }, range: isKnown ? [middle - half, middle + half] : undefined, visible: Boolean(isKnown) },
      annotations: isKnown ? [] : [{ text: "unknown", showarrow: false, xref: "paper", yref: "paper" }],
    });
  }
  return { element: card("Temperature over the radius, now", chart), update };
}

function locations(owner) {
  const columns = { "Fatigue ": "fatigue_damage", "Creep ": "creep_damage", "Assumed for gaps ": "assumed_damage", "Life used ": "damage" };
  const shown = Object.entries(columns).filter(([, quantity]) => findAll(owner, quantity).length);
  const rows = findAll(owner, "stress").map((stress) => [
    words(stress.location),
    figure(stress),
    stress.limit != null && meter(usage(stress)),
    stress.limit != null && h("span.figure", {}, `± ${valueOf(stress, "limit")}`),
    ...shown.map(([, quantity]) => figure(find(owner, quantity, stress.location))),
  ]);
  return table(["Location", "Stress ", "", "Limit ", ...shown.map(([title]) => title)], rows);
}
