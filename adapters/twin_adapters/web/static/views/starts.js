// The starts of each asset, and the life that they cost.

import { fill, get, h } from "../dom.js";
import { duration, share } from "../format.js";
import { card, find, meter, stamp, table } from "../parts.js";

const MOST_STARTS = 50;

export function startsView(outline) {
  const element = h("div.stack");
  const known = new Map();

  async function update({ owners }) {
    const starting = owners.filter((owner) => outline.assets.some((asset) => asset.hasStarts && asset.name === owner.name));
    for (const owner of starting) {
      const version = `${find(owner, "starts")?.value} ${find(owner, "last_start_damage")?.value}`;
      if (known.get(owner.name)?.version !== version) {
        known.set(owner.name, { version, starts: await get("api/starts", { asset: owner.name, limit: MOST_STARTS }) });
      }
    }
    fill(
      element,
      h("div.row", {}, h("h1", {}, "Starts"), h("small.end", {}, "A start costs the fatigue of its whole cycle, so the latest one's cost still grows")),
      starting.map((owner) => card(owner.name, counts(owner), list(known.get(owner.name).starts, find(owner, "last_start_damage")?.estimated))),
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
  const rows = starts.map((start) => [
    stamp(start.began),
    start.class,
    `${Math.round(start.metal_temperature)}\u00a0°C`,
    duration(start.minutes_to_running / 60).replace(" ", "\u00a0"),
    h("span.figure", {}, share(start.damage)),
    start.damage != null && meter(start.damage / dearest),
  ]);
  return table(["Began", "Class", "Metal ", "To running ", isEstimated ? "Life used ~ " : "Life used ", ""], rows);
}
