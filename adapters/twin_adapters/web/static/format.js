// Numbers, names and times as an operator reads them.

const UNKNOWN = "unknown";
const UNITS = { degC: "°C", ohm: "Ω", deg: "°", "1/h": "/h", count: "", flag: "" };
const HOURS_A_YEAR = 8760;
let wallClock;

/** Without a zone, times are the browser's. */
export function useZone(timeZone) {
  wallClock = new Intl.DateTimeFormat("sv-SE", { timeZone: timeZone ?? undefined, dateStyle: "short", timeStyle: "medium" });
  return wallClock.resolvedOptions().timeZone;
}

export const time = (moment) => wallClock.format(new Date(moment));
export const minute = (moment) => time(moment).slice(0, -3);
export const unit = (name) => UNITS[name] ?? name;
export const words = (name) => name.replaceAll("_", " ");

export function number(value, digits = 3) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e9)) return value.toExponential(1).replaceAll("-", "−");
  const options = size >= 10 ** (digits - 1) ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en", options).replace("-", "−");
}

export function share(value) {
  if (value == null) return UNKNOWN;
  if (value > 0 && value < 1e-6) return "< 0.0001 %";
  // Almost all must not read as all.
  return `${value < 1 && value > 0.999 ? "> 99.9" : number(100 * value, value < 0.01 ? 2 : 3)} %`;
}

export function duration(hours) {
  if (hours >= 100 * HOURS_A_YEAR) return "> 100 years";
  if (hours >= HOURS_A_YEAR) return `${number(hours / HOURS_A_YEAR, 2)} years`.replace(/^1 years$/, "1 year");
  return hours >= 72 ? `${number(hours / 24, 2)} days` : hours >= 2 ? `${number(hours, 2)} h` : `${Math.round(60 * hours)} min`;
}

/** A reading's value, or one of its statistics. */
export function valueOf(reading, statistic = "value") {
  const { quantity, [statistic]: value } = reading;
  if (value == null) return UNKNOWN;
  if (value === "never") return "not in sight";
  if (typeof value === "boolean") return value ? "yes" : "no";
  // Where no member has failed, only the bound says anything.
  if (statistic === "value" && reading.upper > 4 * value) return `< ${share(reading.upper)}`;
  if (/(probability|damage|risk)$/.test(quantity)) return share(value);
  if (/^(hours|minutes)_to_/.test(quantity)) return duration(reading.unit === "h" ? value : value / 60);
  if (reading.unit === "K/min") return `${(Math.round(10 * value) / 10 + 0).toFixed(1)} K/min`;
  const isCoarse = ["degC", "MPa", "rpm", "%"].includes(reading.unit) || quantity.endsWith("margin");
  return `${number(isCoarse ? Math.round(value) + 0 : value)} ${unit(reading.unit)}`.trim();
}

/** How far it can be trusted. */
export function spreadOf(reading) {
  if (reading.value == null) return "";
  if (reading.upper != null) return reading.upper > 4 * reading.value ? "no member fails" : `at most ${share(reading.upper)}`;
  if (reading.error != null && reading.value >= 1e-6) {
    return reading.undersampled ? "probably too low" : reading.error >= 1e-6 ? `± ${share(reading.error)}` : "";
  }
  if (reading.p05 == null) return "";
  const [low, high] = [valueOf(reading, "p05"), valueOf(reading, "p95")];
  return low === high ? "" : `${low} to ${high}`;
}
