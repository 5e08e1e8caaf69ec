// A fault tree: its probability, its hot path, and the events that are to blame.

import { HistoryChart, spanChoice } from "../charts.js";
import { fill, get, h } from "../dom.js";
import { share, valueOf } from "../format.js";
import { breakable, card, choice, figure, find, heading, meter, probabilityTitles, table, tile } from "../parts.js";

const MOST_EVENTS = 8;

export function treeView({ name, kinds }, outline) {
  const titles = Object.entries(probabilityTitles(outline)).filter(([kind]) => kinds.includes(kind));
  const [top, chartSlot, events, drawing] = [h("div.slot"), h("div.slot"), h("div.slot"), h("div.scroll.tree.picture")];
  const chosen = { kind: titles[0][0], show: "hot" };
  let owner, chart;

  const choose = (key) => (value) => {
    chosen[key] = value;
    if (key === "kind") newChart();
    show();
  };
  const kindChoice = choice(Object.fromEntries(titles), chosen.kind, choose("kind"));
  const showChoice = choice({ hot: "Hot path", all: "Whole tree" }, chosen.show, choose("show"));
  const element = h(
    "div.stack",
    {},
    top,
    h("div.row", {}, kindChoice, h("span.end", {}, spanChoice(show))),
    h("div.grid", {}, card("Most to blame", events), chartSlot),
    h("section.card", {}, h("div.row", {}, h("h2", {}, "Fault tree"), h("span.end", {}, showChoice)), drawing),
  );

  function newChart() {
    chart = new HistoryChart(`Chance: ${probabilityTitles(outline)[chosen.kind].toLowerCase()}`, (tree) => [find(tree, chosen.kind)], outline);
    chartSlot.replaceChildren(chart.element);
  }

  async function show() {
    if (!owner) return;
    element.classList.toggle("stale", Boolean(owner.stale));
    fill(top, heading(owner), h("div.tiles", {}, titles.map(([kind, title]) => tile(title, find(owner, kind)))));
    chart.update(owner);
    const asked = { ...chosen };
    const picture = await get("page/tree", { tree: name, ...asked });
    if (asked.kind !== chosen.kind || asked.show !== chosen.show) return;
    fill(events, blamed(picture.events));
    const isNew = drawing.dataset.shows !== JSON.stringify(asked);
    fill(drawing, labelled(picture));
    drawing.dataset.shows = JSON.stringify(asked);
    // The top event is in the middle.
    if (isNew) drawing.scrollLeft = (drawing.scrollWidth - drawing.clientWidth) / 2;
  }

  function update(present) {
    owner = present.owners.find((each) => each.name === name);
    return show();
  }
  newChart();
  return { element, update, focus: name };
}

function blamed(events) {
  const leading = events.filter(({ blame }) => blame >= 1e-4).sort((a, b) => b.blame - a.blame).slice(0, MOST_EVENTS);
  if (!leading.length) return h("p.faint", {}, events.some(({ blame }) => blame == null) ? "Unknown." : "No event stands out.");
  const rows = leading.map(({ name, label, blame, probability }) => [label ?? breakable(name), figure(probability), h("span.figure", {}, share(blame)), meter(blame)]);
  return table(["Event", "Chance ", "Share of the blame ", ""], rows);
}

/** The drawing in the page's colours, with each probability as the page writes it. */
function labelled({ svg, events, gates }) {
  const root = new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
  root.querySelectorAll(":scope > style, :scope > rect").forEach((own) => own.remove());
  const probabilities = new Map([...events, ...gates].map(({ name, probability }) => [name, probability]));
  for (const box of root.querySelectorAll("[data-name]")) {
    const probability = probabilities.get(box.dataset.name);
    if (probability) box.querySelector(".figure").textContent = valueOf(probability);
  }
  // It shrinks to fit for as long as it can be read, and then scrolls.
  root.setAttribute("style", `max-width: 100%; min-width: ${0.7 * root.getAttribute("width")}px; height: auto`);
  return document.importNode(root, true);
}
