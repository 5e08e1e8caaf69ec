// Chooses the view by the address, asks the daemon for the present, and says when that is no longer known.

import { discardCharts, loadPlotly } from "./charts.js";
import { fill, get, h } from "./dom.js";
import { time, useZone } from "./format.js";
import { awaitsOperator, badge, byPriority, link } from "./parts.js";
import { adviceView } from "./views/advice.js";
import { alarmsView } from "./views/alarms.js";
import { assetView } from "./views/asset.js";
import { plantView } from "./views/plant.js";
import { startsView } from "./views/starts.js";
import { treeView } from "./views/tree.js";

const POLL_MS = 2000;
const SILENT_MS = 10_000;
const MOST_TABS = 8;
const [nav, banner, main, footer] = ["nav", "#banner", "main", "footer"].map((name) => document.querySelector(name));
let outline, view, present;
let [answered, hasFailed] = [Date.now(), false];

function open() {
  const [, kind, name] = location.hash.split("/");
  const [parts, partView] = { asset: [outline.assets, assetView], advice: [outline.advisers, adviceView], tree: [outline.trees, treeView] }[kind] ?? [];
  const part = parts?.find((each) => encodeURIComponent(each.name) === name);
  view = part ? partView(part, outline) : (kind === "alarms" ? alarmsView : kind === "starts" ? startsView : plantView)(outline);
  discardCharts(main);
  main.replaceChildren(view.element);
  scrollTo(0, 0);
  return refresh();
}

async function refresh() {
  const asking = view;
  try {
    const answer = await get("page/present", { focus: asking.focus ?? "" });
    // The daemon may have come back with another plant file.
    if (answer.started !== outline.started) return location.reload();
    [present, answered, hasFailed] = [answer, Date.now(), false];
    if (asking === view) await view.update(present);
  } catch (error) {
    hasFailed = true;
    console.warn(error);
  }
  showFrame();
}

function showFrame() {
  const isSilent = hasFailed || Date.now() - answered > SILENT_MS;
  const stale = present?.owners.filter((owner) => owner.stale) ?? [];
  const since = present ? ` since ${time(present.clock)}` : "";
  const named = stale.length > 3 ? `${stale.length} assets and trees` : stale.map((owner) => owner.name).join(", ");
  const problem = isSilent ? `No answer from the daemon${since}. Nothing here is current.` : stale.length ? `Stale: ${named} (${stale[0].stale}).` : "";
  fill(banner, problem);
  document.body.classList.toggle("offline", isSilent);
  if (!present) return;

  const active = present.alarms.filter(awaitsOperator).sort(byPriority);
  const isNew = active.some((alarm) => alarm.state === "unacknowledged");
  const few = (kind, parts) => parts.filter(({ name }) => parts.length <= MOST_TABS || name === view.focus).map(({ name }) => [link(kind, name), name]);
  const tabs = [
    ["#/", "Plant"],
    ["#/alarms", "Alarms ", active.length > 0 && badge(active[0].priority, active.length, isNew)],
    ...few("advice", outline.advisers).map(([href, name]) => [href, outline.advisers.length > 1 ? `Advice: ${name}` : "Advice"]),
    ...few("asset", outline.assets),
    ...few("tree", outline.trees).map(([href, name]) => [href, outline.trees.length > 1 ? `Risk: ${name}` : "Risk"]),
    ...(outline.assets.some((asset) => asset.hasStarts) ? [["#/starts", "Starts"]] : []),
  ];
  fill(nav, tabs.map(([href, ...label]) => h("a", { href, "aria-current": href === (location.hash || "#/") && "page" }, label)));
  document.title = `${problem ? "Stale · " : ""}${active.length ? `(${active.length}) ` : ""}TurboTwin`;
}

async function start() {
  try {
    outline = await get("page/outline");
  } catch {
    hasFailed = true;
    showFrame();
    return setTimeout(start, POLL_MS);
  }
  loadPlotly(outline.plotly);
  const zone = useZone(outline.timezone);
  fill(footer, `Figures are of the nominal machine; ranges and bands hold 90 % of ${outline.members.toLocaleString("en")} variants. `,
    `~ rests on estimated data. Times are in ${zone}. TurboTwin advises, and is no protection system.`);
  addEventListener("hashchange", open);
  // A tab that has slept must not wake with old numbers that look new.
  document.addEventListener("visibilitychange", showFrame);
  setInterval(showFrame, 1000);
  await open();
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    await refresh();
  }
}

start();
