// Charts of results over time, with the ensemble as a band and limits as lines.

import { fill, get, h } from "./dom.js";
import { time, unit, words } from "./format.js";
import { card, choice } from "./parts.js";

const HOUR = 3600e3;
const SPANS = { [HOUR]: "1 h", [8 * HOUR]: "8 h", [24 * HOUR]: "1 day", [168 * HOUR]: "1 week" };
const LEAST_SPAN = HOUR / 4;
const INTERVALS = 300;
const MOST_LINES = 6;
const MOST_PAGES = 4;
let span = 8 * HOUR;
let plotly;

export function loadPlotly(source) {
  plotly = new Promise((onload) => document.head.append(h("script", { src: source, onload })));
}

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
export const seriesColour = (at) => colour("--series").split(" ")[at % MOST_LINES];

export async function plot(element, data, { xaxis, yaxis, ...rest }) {
  await plotly;
  if (!element.isConnected) return;
  const axis = { gridcolor: colour("--line"), zerolinecolor: colour("--faint"), automargin: true, fixedrange: true };
  const layout = {
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { color: colour("--faint"), family: "system-ui, sans-serif" },
    hoverlabel: { bgcolor: colour("--card") },
    hovermode: "x unified",
    margin: { l: 50, r: 10, t: 5, b: 25 },
    legend: { orientation: "h", y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis },
    ...rest,
  };
  await Plotly.react(element, data, layout, { displayModeBar: false, responsive: true });
}

export function discardCharts(parent) {
  parent.querySelectorAll(".js-plotly-plot").forEach((element) => Plotly.purge(element));
}

export const spanChoice = (redraw) =>
  choice(SPANS, String(span), (value) => {
    span = Number(value);
    redraw();
  });

/** `pick` gives the readings to draw, the most telling first. All have one unit. */
export class HistoryChart {
  #plot = h("div.chart");
  #trouble = h("div.slot");
  #drawn = "";
  #isBusy = false;
  #restUntil = 0;

  constructor(title, pick, outline) {
    Object.assign(this, { pick, outline, element: card(title, this.#trouble, this.#plot) });
  }

  async update(owner) {
    const readings = this.pick(owner).filter(Boolean).slice(0, MOST_LINES);
    readings.sort((a, b) => owner.readings.indexOf(a) - owner.readings.indexOf(b));
    this.element.style.display = readings.length ? "" : "none";
    const setting = `${span} ${colour("--card")} `;
    const isResting = this.#drawn.startsWith(setting) && performance.now() < this.#restUntil;
    if (!readings.length || this.#isBusy || isResting || this.#drawn === setting + owner.time) return;
    const began = performance.now();
    this.#isBusy = true;
    try {
      await this.#draw(readings, owner);
      this.#drawn = setting + owner.time;
      fill(this.#trouble);
    } catch (error) {
      fill(this.#trouble, h("small", {}, `This chart is out of date: ${error.message}`));
    }
    this.#isBusy = false;
    // A long span is dear to read, and changes little.
    this.#restUntil = performance.now() + 5 * (performance.now() - began);
  }

  async #draw(readings, owner) {
    const until = Date.parse(owner.time);
    const names = readings.flatMap(({ name, p05 }) => (p05 === undefined ? [name] : [name, `${name}.p05`, `${name}.p95`]));
    let history = await readHistory(names, until - span, until);
    const first = Math.min(until - LEAST_SPAN, ...Object.values(history).map((points) => points[0]?.[0] ?? until));
    // A young history fills the chart, so it is read as finely as that needs.
    const shown = until - first < span / 2 ? until - first : span;
    if (shown < span) history = await readHistory(names, first, until);
    const longestLink = 2.5 * Math.max(shown / INTERVALS, 1000 * this.outline.steps[owner.name]);
    const isShare = /(probability|damage)$/.test(readings[0].quantity);
    const scale = isShare ? 100 : 1;
    const stretches = (name) => split(history[name] ?? [], longestLink, scale);
    const data = readings.flatMap((reading, at) => [
      band(stretches(`${reading.name}.p05`), stretches(`${reading.name}.p95`), seriesColour(at)),
      line(stretches(reading.name), words(reading.location || reading.quantity), seriesColour(at)),
    ]);
    const alarms = this.outline.alarmLimits.filter(({ result }) => names.includes(result));
    const range = [time(first), time(until)];
    data.push(...limitLines(readings, range), level(alarms.map(({ value }) => scale * value), range, "alarm", colour("--critical"), "dot"));
    await plot(this.#plot, data, {
      showlegend: true,
      xaxis: { type: "date", range },
      yaxis: { title: { text: isShare ? "%" : unit(readings[0].unit) }, rangemode: isShare || readings[0].unit === "K/min" ? "tozero" : "normal", exponentformat: "e" },
    });
  }
}

/** By name, pairs of time and value. The server reads a long span in parts, the newest first. */
async function readHistory(names, since, until) {
  const history = Object.fromEntries(names.map((name) => [name, []]));
  let to = new Date(until).toISOString();
  for (let page = 0; to && page < MOST_PAGES; page++) {
    const intervals = Math.ceil((INTERVALS * (Date.parse(to) - since)) / (until - since)) || 1;
    const query = { from: new Date(since).toISOString(), to, intervals };
    const part = await get("api/history", [...names.map((name) => ["result", name]), ...Object.entries(query)]);
    for (const [name, { times, values }] of Object.entries(part.results)) {
      history[name].unshift(...times.map((stamp, at) => [Date.parse(stamp), values[at]]));
    }
    to = part.next_to;
  }
  return history;
}

/** No line is drawn across what is unknown or was not kept. */
function split(points, longestLink, scale) {
  const stretches = [];
  let before = -Infinity;
  for (const [moment, value] of points) {
    if (value != null) {
      if (moment - before > longestLink) stretches.push([]);
      stretches.at(-1).push([moment, scale * value]);
    }
    before = value == null ? -Infinity : moment;
  }
  return stretches;
}

function coordinates(stretches) {
  const points = stretches.flatMap((stretch) => [...stretch, [stretch.at(-1)[0], null]]);
  return { x: points.map(([moment]) => time(moment)), y: points.map(([, value]) => value) };
}

function line(stretches, name, color) {
  const size = stretches.flatMap((stretch) => [...stretch.map(() => (stretch.length > 1 ? 0 : 5)), 0]);
  const style = { mode: "lines+markers", line: { color, width: 2 }, marker: { color, size, line: { width: 0 } } };
  return { ...coordinates(stretches), ...style, name, legendgroup: name, yhoverformat: ".4~r" };
}

function band(lows, highs, color) {
  const lowPoints = lows.flat();
  const outlines = highs.map((high) => {
    const under = lowPoints.filter(([moment]) => moment >= high[0][0] && moment <= high.at(-1)[0]);
    return [...high, ...under.reverse()];
  });
  return { ...coordinates(outlines), mode: "none", fill: "toself", fillcolor: `${color}38`, hoverinfo: "skip", showlegend: false };
}

/** Where limits differ, each is named after its readings and has the colour of the first. */
function limitLines(readings, range) {
  const limits = [...new Set(readings.map(({ limit }) => limit).filter((limit) => limit != null))];
  return limits.map((limit) => {
    const own = readings.filter((reading) => reading.limit === limit);
    const heights = own[0].unit === "MPa" ? [limit, -limit] : [limit];
    if (own.length === readings.length) return level(heights, range, "limit", colour("--high"));
    return level(heights, range, `limit: ${own.map(({ location }) => words(location)).join(", ")}`, seriesColour(readings.indexOf(own[0])));
  });
}

function level(heights, range, name, color, dash = "dash") {
  const style = { mode: "lines", line: { color, width: 1.2, dash }, hoverinfo: "skip" };
  return { x: heights.flatMap(() => [...range, null]), y: heights.flatMap((y) => [y, y, null]), name, ...style };
}
