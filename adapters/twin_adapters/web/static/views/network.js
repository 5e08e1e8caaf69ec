// A magnetic bearing or another thermal network: its temperatures and its failure modes.

import { HistoryChart } from "../charts.js";
import { fill, h, svg } from "../dom.js";
import { spreadOf, valueOf, words } from "../format.js";
import { card, figure, find, findAll, meter, table, tile, usage } from "../parts.js";

const MODE = "_limit_probability";
const COLD_CELSIUS = 20;
const MOST_LABELLED_POLES = 12;

export function network(asset, outline) {
  const { directions } = asset.shape;
  const isCoil = ({ location }) => /^coil\d+$/.test(location);
  const nearestToLimit = (readings) => readings.sort((a, b) => (usage(b) || 0) - (usage(a) || 0));
  const temperatures = (test, most) => (owner) => nearestToLimit(findAll(owner, "temperature").filter(test)).slice(0, most);
  const risk = directions ? "Chance of losing the rotor now" : "Chance of being beyond a limit now";
  const chart = (title, pick) => new HistoryChart(title, pick, outline);
  const heat = directions
    ? [poles(directions), chart("Hottest coils", temperatures(isCoil, 2)), chart("Amplifiers", temperatures(({ location }) => location.startsWith("amplifier"), 4))]
    : [chart("Temperatures", temperatures(Boolean, Infinity))];
  return {
    lifeUsed: "Insulation life used",
    tiles: (owner) => [
      tile(risk, find(owner, "limit_probability")),
      tile("Time to temperature limit", find(owner, "minutes_to_temperature_limit")),
      tile("Force reserve", find(owner, "force_reserve", "magnet")),
    ],
    panels: [...heat, chart(risk, (owner) => [find(owner, "limit_probability")]), chart("Measured less modelled", (owner) => findAll(owner, "residual"))],
    tables: (owner) => h("div.grid", {}, card("Failure modes", modes(owner)), card("Temperatures", parts(owner, directions ? /^(coil|yoke)\d+$/ : /^$/))),
  };
}

/** From pale blue at room temperature through yellow to red at the limit. */
function heatColour({ value, limit }) {
  if (value == null) return "#b8bec6";
  const share = Math.max(0, Math.min((value - COLD_CELSIUS) / ((limit ?? 180) - COLD_CELSIUS), 1));
  const [from, to, part] = share < 0.6 ? ["#9cc7ee", "#f7e79b", share / 0.6] : ["#f7e79b", "#f0523c", (share - 0.6) / 0.4];
  return `color-mix(in oklab, ${to} ${(100 * part).toFixed(0)}%, ${from})`;
}

function poles(directions) {
  const picture = h("div.picture");
  function update(owner) {
    const coils = directions.map((_, at) => find(owner, "temperature", `coil${at + 1}`));
    if (!coils.every(Boolean)) return fill(picture);
    const isAxial = directions[0].length === 1;
    const frame = isAxial
      ? [svg("rect", { class: "steel", x: -125, y: -14, width: 250, height: 28 }), svg("rect", { class: "steel", x: -12, y: -100, width: 24, height: 200 })]
      : [svg("circle", { class: "steel", r: 130 }), svg("circle", { r: 56, fill: "var(--card)" }), svg("circle", { class: "steel", r: 48 }), svg("text", {}, "shaft")];
    const shapes = coils.map((coil, at) => (isAxial ? axialPole : radialPole)(coil, directions[at], directions.length));
    fill(picture, svg("svg", { class: "poles", viewBox: "-200 -135 400 270", role: "img" }, frame, shapes, scale(coils[0].limit ?? 180)));
  }
  return { element: card("Coils, now", picture), update };
}

function pole(coil, outline, x, y, isLabelled) {
  const labels = [svg("text", { x, y: y - 8, style: "font-weight: 400" }, coil.location.slice(4)), svg("text", { x, y: y + 8 }, coil.value == null ? "?" : valueOf(coil))];
  const title = svg("title", {}, `${coil.location}: ${valueOf(coil)}`);
  return svg("g", { class: "pole" }, title, svg("path", { d: outline, style: `fill: ${heatColour(coil)}` }), isLabelled && labels);
}

function radialPole(coil, [x, y], count) {
  const [middle, half] = [Math.atan2(-y, x), Math.min((0.9 * Math.PI) / count, 0.7)];
  const at = (radius, angle) => [radius * Math.cos(angle), radius * Math.sin(angle)];
  const outline = `M${at(60, middle - half)} L${at(120, middle - half)} A120,120 0 0 1 ${at(120, middle + half)} L${at(60, middle + half)} A60,60 0 0 0 ${at(60, middle - half)}`;
  return pole(coil, outline, ...at(92, middle), count <= MOST_LABELLED_POLES);
}

function axialPole(coil, [side]) {
  const left = 55 * side - 35;
  return pole(coil, `M${left},-100 h70 v78 h-70 z M${left},22 h70 v78 h-70 z`, 55 * side, -61, true);
}

function scale(limit) {
  const steps = Array.from({ length: 20 }, (_, at) => {
    const value = limit - ((limit - COLD_CELSIUS) * at) / 19;
    return svg("rect", { x: 164, y: 8 * at - 80, width: 12, height: 8.5, style: `fill: ${heatColour({ value, limit })}` });
  });
  return [steps, svg("text", { x: 170, y: -94 }, `${Math.round(limit)} °C`), svg("text", { x: 170, y: 94 }, `${COLD_CELSIUS} °C`)];
}

function modes(owner) {
  const all = owner.readings.filter(({ quantity }) => quantity.endsWith(MODE));
  const isQuiet = ({ value, upper }) => value != null && upper > 4 * value;
  const [quiet, others] = [all.filter(isQuiet), all.filter((mode) => !isQuiet(mode)).sort((a, b) => b.value - a.value)];
  const rows = others.map((mode) => [words(mode.location), words(mode.quantity.slice(0, -MODE.length)), figure(mode), h("small", {}, spreadOf(mode))]);
  return [
    rows.length > 0 && table(["Part", "Limit", "Chance now ", ""], rows),
    quiet.length > 0 && h("p", {}, `${quiet.length} ${rows.length ? "other " : ""}modes, each `, figure(quiet[0]), "."),
  ];
}

function parts(owner, leftOut) {
  const rows = findAll(owner, "temperature").filter(({ location }) => !leftOut.test(location)).map((reading) => [
    words(reading.location),
    figure(reading),
    reading.limit != null && meter(usage(reading)),
    reading.limit != null && valueOf(reading, "limit"),
  ]);
  return table(["Part", "Now ", "", "Limit "], rows);
}
