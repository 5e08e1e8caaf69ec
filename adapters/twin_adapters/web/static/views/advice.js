// The start-up advice: what to do now, what it will cost, and the plan.

import { HistoryChart, plot, seriesColour } from "../charts.js";
import { fill, h } from "../dom.js";
import { number, share, time, words } from "../format.js";
import { badge, card, figure, find, findAll, heading, meter, notice, table, tile, usage } from "../parts.js";

const NO_START = 1;
const MINUTE = 60e3;

export const isAdvising = (owner) => find(owner, "withdrawn")?.value === 0 && !owner.stale;

/** Hold or go, with the rate; or why there is no advice. */
export function verdict(owner) {
  if (!isAdvising(owner)) {
    if (!owner.stale && find(owner, "withdrawn")?.value === NO_START) return h("p.faint", {}, "No start is under way.");
    return h("p", {}, badge("doubt", "no advice", true), ` ${owner.stale ?? owner.trouble ?? ""}`);
  }
  const rates = findAll(owner, "advised_rate");
  const aims = [["speed", find(owner, "advised_speed")], ["load", find(owner, "advised_load")]].filter(([, aim]) => aim);
  const parts = [...rates.map((rate) => [rates.length > 1 ? `${words(rate.location)} at` : "heat at", rate]), ...aims];
  return h(
    "div.row.verdict",
    {},
    h("b.figure", {}, find(owner, "go").value ? "Go" : "Hold"),
    parts.map(([word, reading]) => h("span", {}, h("span.faint", {}, `${word} `), figure(reading))),
    find(owner, "beyond_limits").value && badge("high", "a limit is passed", true),
  );
}

export function adviceView({ name, confidence, limits }, outline) {
  const [top, steps, stresses, chart] = [h("div.slot"), h("div.slot"), h("div.slot"), h("div.chart.picture")];
  const planned = h("div.slot", {}, card("The plan", steps), card("Planned temperature", chart), card("Peak stress", stresses));
  const history = new HistoryChart("Advised rate", (owner) => findAll(owner, "advised_rate"), outline);
  const element = h("div.stack", {}, top, h("div.grid", {}, planned, history.element));
  let owner;

  function show() {
    if (!owner) return;
    const plan = isAdvising(owner) && owner.details?.legs && owner.details;
    const figures = plan && [
      tile("Time to target", find(owner, "minutes_to_target")),
      tile("Life for the whole cycle", find(owner, "cycle_damage")),
      tile("To a stress limit, at the present ramp", find(owner, "minutes_to_stress_limit")),
    ];
    const held = confidence ? `for ${share(confidence)} of the variants` : "for the nominal machine";
    const title = owner.stale ? heading(owner) : heading(owner)[0];
    fill(top, title, notice("plain", verdict(owner), plan && h("small", {}, `The limits hold ${held}.`)), plan && h("div.tiles", {}, figures));
    planned.style.display = plan ? "" : "none";
    if (plan) {
      fill(steps, legs(plan, Date.parse(owner.time)));
      fill(stresses, peaks(owner, limits));
      draw(chart, plan);
    }
    history.update(owner);
  }

  function update(present) {
    owner = present.owners.find((each) => each.name === name);
    show();
  }
  return { element, update, focus: name };
}

const endOf = (plan, leg) => Date.parse(plan.since) + leg.until * MINUTE;

function legs(plan, now) {
  const [first] = plan.legs;
  const signals = Object.keys(first.temperatures);
  const others = Object.entries({ speed: "rpm ", load: "Load % " }).filter(([key]) => first[key] != null);
  const rows = plan.legs.filter((leg) => endOf(plan, leg) > now).map((leg) => [
    time(endOf(plan, leg)).slice(11, 16),
    leg.do,
    ...signals.flatMap((signal) => [Math.round(leg.temperatures[signal]), (Math.round(10 * leg.rates[signal]) / 10).toFixed(1)]),
    ...others.map(([key]) => number(Math.round(leg[key]))),
  ]);
  return table(["Until", "Do", ...signals.flatMap((signal) => [`${words(signal)} °C `, "K/min "]), ...others.map(([, title]) => title)], rows);
}

function peaks(owner, limits) {
  const rows = findAll(owner, "peak_stress").map(({ location }) => {
    const [ofPlan, ofRamp] = ["peak_stress", "forecast_stress"].map((quantity) => ({ ...find(owner, quantity, location), limit: limits[location] }));
    return [words(location), figure(ofPlan), ofPlan.limit && meter(usage(ofPlan)), figure(ofRamp), ofPlan.limit && `±\u00a0${number(ofPlan.limit)}`];
  });
  return table(["Location", "By the plan ", "", "At the present ramp ", "Limit "], rows);
}

function draw(chart, plan) {
  const [first] = plan.legs;
  const x = [time(plan.since), ...plan.legs.map((leg) => time(endOf(plan, leg)))];
  const data = Object.keys(first.temperatures).map((signal, at) => ({
    x,
    y: [first.temperatures[signal] - first.rates[signal] * first.minutes, ...plan.legs.map((leg) => leg.temperatures[signal])],
    name: words(signal),
    line: { color: seriesColour(at) },
    yhoverformat: ".0f",
  }));
  plot(chart, data, { xaxis: { type: "date" }, yaxis: { title: { text: "°C" } } });
}
