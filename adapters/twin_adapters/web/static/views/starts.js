// The starts of each asset, and the life that they cost.

import { fill, get, h } from "../dom.js";
import { share } from "../format.js";
import { card, find, meter, stamp, table } from "../parts.js";

const MOST_STARTS = 50;

export function startsView(outline) {
  const element = h("div.stack");

  async function update({ owners }) {
    const starting = owners.filter((owner) => outline.assets.some((asset) => asset.hasStarts && asset.name === owner.name));
    const known = new Map();
    for (const { name } of starting) known.set(name, await get("api/starts", { asset: name, limit: MOST_STARTS }));
    fill(
      element,
      h("div.row", {}, h("h1", {}, "Starts"), h("small.end", {}, "A start costs the fatigue of its whole cycle, so the latest one's cost still grows")),
      starting.map((owner) => card(owner.name, counts(owner), list(known.get(owner.name), find(owner, "last_start_damage")?.estimated))),
    );
  }
  return { element, update };
}

function counts(owner) {
  const classes = ["cold", "warm", "hot"].map((name) => `${find(owner, `${name}_starts`)?.value} ${name}`);
  return find(owner, "starts") && h("p.faint", {}, `${find(owner, "starts").value} in all: ${classes.join(", ")}`);
}

function list(starts, isEstimated) {
  if (!starts.length) return h("p", {}, "None has been seen yet.");
  const dearest = Math.max(...starts.map(({ damage }) => damage));
  const minutes = (value) => (value == null ? "–" : `${Math.round(value)}\u00a0min`);
  const beside = (own, best, write) => own != null && [h("span.figure", {}, write(own)), h("p.faint", {}, `best ${best == null ? "–" : write(best)}`)];
  const isReviewed = starts.some((start) => start.minutes_to_target != null);
  const rows = starts.map((start) => [
    stamp(start.began),
    [start.class, h("p.faint", {}, `${Math.round(start.metal_temperature)}\u00a0°C`)],
    ...(isReviewed
      ? [beside(start.minutes_to_target, start.best_minutes, minutes), beside(start.cycle_damage, start.best_damage, share)]
      : [minutes(start.minutes_to_running)]),
    h("span.figure", {}, share(start.damage)),
    start.damage != null && meter(start.damage / dearest),
  ]);
  const middle = isReviewed ? ["To target ", "Life of its cycle "] : ["To running "];
  return [
    table(["Began", "Class", ...middle, isEstimated ? "Life used ~ " : "Life used ", ""], rows),
    isReviewed && h("p.faint", {}, "The best time keeps the adviser's limits. The best life is the least in the time that was taken; both cycles have the assumed shutdown."),
  ];
}
