// The plant at a glance.

import { fill, h } from "../dom.js";
import { number, valueOf, words } from "../format.js";
import { alarmNotice, badge, byPriority, card, figure, find, isActive, link, meter, notice, probabilityTitles, stamp, stateBadges, usage } from "../parts.js";
import { isAdvising, verdict } from "./advice.js";

const MOST_ALARMS = 4;

export function plantView(outline) {
  const element = h("div.stack");
  const trees = new Set(outline.trees.map(({ name }) => name));

  function update({ owners, alarms, links }) {
    const active = alarms.filter(isActive).sort(byPriority);
    const returned = alarms.filter(({ state }) => state === "returned_unacknowledged").sort(byPriority);
    const isAdviser = ({ name }) => outline.advisers.some((adviser) => adviser.name === name);
    const cards = owners.filter((owner) => !isAdviser(owner)).map((owner) => ownerCard(owner, trees.has(owner.name), active, outline));
    fill(
      element,
      active.slice(0, MOST_ALARMS).map(alarmNotice),
      active.length > MOST_ALARMS && h("a", { href: "#/alarms" }, `and ${active.length - MOST_ALARMS} more alarms`),
      returned.length > 0 &&
        notice(returned[0].priority, h("a", { href: "#/alarms" }, `Returned to normal, and not yet acknowledged: ${returned.map(({ name }) => name).join(", ")}`)),
      owners.filter(isAdviser).map(adviceCard),
      h("div.grid.narrow", {}, cards),
      card("Links", links.map(linkRow)),
    );
  }
  return { element, update };
}

function adviceCard(owner) {
  const left = isAdvising(owner) && h("small.end", {}, figure(find(owner, "minutes_to_target")), " to target");
  return h("a.card", { href: link("advice", owner.name) }, h("div.row", {}, h("h2", {}, `Advice: ${owner.name}`), left), verdict(owner));
}

function ownerCard(owner, isTree, alarms, outline) {
  const fact = (title, reading, share) =>
    reading && h("div", {}, h("div.fact", {}, h("span", {}, title), figure(reading)), share !== undefined && meter(share));
  const limited = owner.readings.filter((reading) => reading.limit != null);
  const [damage, worst] = [find(owner, "damage"), alarms.find((alarm) => alarm.owner === owner.name)];
  const isNetwork = Boolean(find(owner, "minutes_to_temperature_limit"));
  const probabilities = Object.entries(probabilityTitles(outline)).slice(0, isTree ? 3 : 2);
  return h(
    `a.card${owner.stale ? ".stale" : ""}`,
    { href: link(isTree ? "tree" : "asset", owner.name) },
    h("div.row", {}, h("h2", {}, isTree ? `Risk: ${owner.name}` : owner.name), stateBadges(owner), worst && badge(worst.priority, "alarm", true)),
    limited.map((reading) => fact(`${words(reading.location || reading.quantity)} (limit ${valueOf(reading, "limit")})`, reading, usage(reading))),
    fact("Heating margin", find(owner, "heating_margin")),
    fact("Cooling margin", find(owner, "cooling_margin")),
    limited.length === 0 && fact("Metal temperature", find(owner, "metal_temperature")),
    fact("Temperature margin", find(owner, "temperature_margin")),
    fact("Inspect within", find(owner, "hours_to_inspection")),
    fact("Time to temperature limit", find(owner, "minutes_to_temperature_limit")),
    fact(isNetwork ? "Insulation life used" : "Life used", damage, damage?.value ?? 0),
    probabilities.map(([quantity, title]) => fact(title, find(owner, quantity))),
    h("small", {}, stamp(owner.time), owner.stale && ` ${owner.stale}`),
  );
}

function linkRow({ kind, name, connected, trouble, time, backlog }) {
  const state = connected ? h("span.figure", {}, "connected") : badge("doubt", "down", true);
  const progress = h("small.end", {}, time && ["data until ", stamp(time)], backlog != null && `${number(backlog)} rows waiting`);
  return h("div", {}, h("div.row", {}, h("b", {}, name), h("small", {}, kind), state, progress), trouble && h("p.faint", {}, trouble));
}
