// What the views are made of.

import { h } from "./dom.js";
import { duration, minute, spreadOf, valueOf } from "./format.js";

const PRIORITIES = ["critical", "high", "medium", "low"];
export const isActive = (alarm) => ["unacknowledged", "acknowledged"].includes(alarm.state);
export const awaitsOperator = (alarm) => isActive(alarm) || alarm.state === "returned_unacknowledged";
export const byPriority = (a, b) => PRIORITIES.indexOf(a.priority) - PRIORITIES.indexOf(b.priority);
export const link = (kind, name) => `#/${kind}/${encodeURIComponent(name)}`;

export const find = (owner, quantity, location = "") =>
  owner.readings.find((reading) => reading.quantity === quantity && reading.location === location);
export const findAll = (owner, quantity) =>
  owner.readings.filter((reading) => reading.quantity === quantity && reading.location);

/** How much of its limit it has used. A temperature counts from 0 °C. */
export const usage = ({ value, limit, unit }) => (value == null ? 0 : (unit === "degC" ? value : Math.abs(value)) / limit);

const isBeyond = (reading) => usage(reading) > 1 || (reading.quantity.endsWith("margin") && reading.value < 0);

export function figure(reading) {
  if (!reading) return "";
  const mark = reading.estimated && reading.value != null ? " ~" : "";
  return h(`span.figure${isBeyond(reading) ? ".beyond" : ""}`, {}, valueOf(reading), mark && h("small", {}, mark));
}

export const meter = (share) =>
  h(`div.meter${share > 1 ? ".beyond" : ""}`, {}, h("div", { style: `width: ${Math.max(0, Math.min(100 * share, 100)).toFixed(1)}%` }));

export const tile = (title, reading) =>
  reading && h("div.card.tile", {}, h("small", {}, title), figure(reading), h("small", {}, spreadOf(reading) || "\u00a0"));

export const badge = (tone, text, isSolid = false) => h(`span.badge.${tone}${isSolid ? ".solid" : ""}`, {}, text);
export const notice = (tone, ...content) => h(`div.card.notice.${tone}`, {}, content);
export const card = (title, ...content) => h("section.card", {}, h("h2", {}, title), content);
export const stamp = (moment) => moment && h("time", { datetime: moment }, minute(moment));

/** A long name may break after its dots and underscores. */
export const breakable = (name) => name.split(/(?<=[._])/).map((part) => [part, h("wbr")]);

/** A heading that ends in a blank marks a column of numbers. */
export function table(headings, rows) {
  const cell = (tag) => (content, at) => h(headings[at].endsWith(" ") ? `${tag}.number` : tag, {}, content);
  const body = rows.map((row) => h("tr", {}, row.map(cell("td"))));
  return h("div.scroll", {}, h("table", {}, h("thead", {}, h("tr", {}, headings.map(cell("th")))), h("tbody", {}, body)));
}

/** Buttons of which one is pressed. `options` has their labels by value. */
export function choice(options, chosen, onChoice) {
  const buttons = Object.entries(options).map(([value, label]) => {
    const button = h("button", { "aria-pressed": String(value === chosen) }, label);
    button.onclick = () => {
      buttons.forEach((other) => other.setAttribute("aria-pressed", String(other === button)));
      onChoice(value);
    };
    return button;
  });
  return h("span.choice", {}, buttons);
}

export function stateBadges(owner) {
  if (owner.stale) return badge("doubt", "stale", true);
  const running = find(owner, "running")?.value;
  return [running != null && badge("plain", running ? "running" : "not running"), find(owner, "degraded")?.value && badge("doubt", "degraded", true)];
}

/** The name, the time of the results, and whatever speaks against them. */
export function heading(owner) {
  const isDegraded = !owner.stale && find(owner, "degraded")?.value;
  const orWear = find(owner, "temperature_drift") ? "; or it has not lately run steadily within its table of loads" : "";
  return [
    h("div.row", {}, h("h1", {}, owner.name), stateBadges(owner), owner.time && h("small.end", {}, "Results of ", stamp(owner.time))),
    owner.stale && notice("doubt", h("p", {}, h("b", {}, "These results are stale: "), owner.stale, ".")),
    isDegraded && notice("doubt", h("p", {}, h("b", {}, "Degraded: "), owner.trouble ?? `an input is missing, or was a short while ago${orWear}`, ".")),
    find(owner, "doubtful")?.value && notice("doubt", h("p", {}, h("b", {}, "Doubtful: "), "its totals may be far off, because of its data. The command twin status says why.")),
    find(owner, "extrapolated")?.value && notice("doubt", h("p", {}, h("b", {}, "Extrapolated: "), "its life rests on a curve beyond its ends.")),
  ];
}

export const alarmNotice = (alarm) =>
  notice(
    alarm.priority,
    h("div.row", {}, badge(alarm.priority, alarm.priority, alarm.state === "unacknowledged"), h("b", {}, alarm.name),
      h("small.end", {}, `${alarm.state} `, stamp(alarm.changed_at))),
    h("p", {}, alarm.message, ". ", h("b", {}, alarm.action)),
  );

/** The titles of the kinds of probability, by their results. */
export const probabilityTitles = (outline) => ({
  limit_probability: "Beyond a limit now",
  horizon_failure_probability: `Fails within ${duration(outline.horizon / 3600)}`,
  failure_probability: "Failed by now",
});
