// The alarms that are not normal, and the log.

import { fill, get, h } from "../dom.js";
import { time, words } from "../format.js";
import { alarmNotice, badge, breakable, byPriority, card, isActive, stamp, table } from "../parts.js";

const LOG_ENTRIES = 50;

export function alarmsView() {
  const element = h("div.stack");

  async function update({ alarms }) {
    const log = await get("api/alarms/log", { limit: LOG_ENTRIES });
    const [active, others] = [alarms.filter(isActive).sort(byPriority), alarms.filter((alarm) => !isActive(alarm))];
    const otherRows = others.map(({ priority, name, state, shelved_until: until, message }) => [
      badge(priority, priority),
      breakable(name),
      [words(state), until && [" until ", stamp(until)]],
      breakable(message),
    ]);
    const logRows = log.map(({ at, alarm, trigger, who, comment }) => [h("time", {}, time(at)), breakable(alarm), trigger, who, comment]);
    fill(
      element,
      h("div.row", {}, h("h1", {}, "Alarms"), h("small.end", {}, "Acknowledge in the control system, or with twin ack")),
      active.length ? active.map(alarmNotice) : h("p.card", {}, h("span.figure", {}, "No alarm is active.")),
      others.length > 0 && card("Returned, shelved, suppressed or out of service", table(["Priority", "Alarm", "State", "Message"], otherRows)),
      log.length > 0 && card("Log", table(["When", "Alarm", "What", "Who", "Value or comment"], logRows)),
    );
  }
  return { element, update };
}
