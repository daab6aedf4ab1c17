/** Numbers and times, in the visitor's language and the station's time. A dash is for none. */
import { locale } from "./i18n.js";
import { fromWallClock, timeZone, wallClock } from "./zone.js";

export { fromWallClock };

export const MISSING = "–";
export const DAY_MS = 86_400_000;

const UNITS_S = [
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
];

/** A bare date is that day's noon at the station; a time without a zone is UTC. */
export function toDate(value) {
  if (typeof value !== "string") return new Date(value);
  if (value.length === 10) return fromWallClock(`${value}T12:00`);
  const iso = value.replace(" ", "T");
  return new Date(/(Z|[+-]\d\d:\d\d)$/.test(iso) ? iso : `${iso}Z`);
}

/** Names the year only if it is not this one. */
function dated(options) {
  return (value) => {
    if (value == null || value === "") return MISSING;
    const date = toDate(value);
    const isOtherYear = options.day && yearOf(date) !== yearOf(Date.now());
    const year = isOtherYear ? "numeric" : options.year;
    return date.toLocaleString(locale(), { ...options, year, timeZone: timeZone() });
  };
}

const CLOCK = { hour: "numeric", minute: "2-digit" };
export const day = dated({ day: "numeric", month: "short" });
export const dayAndYear = dated({ day: "numeric", month: "short", year: "numeric" });
export const longDay = dated({ weekday: "long", day: "numeric", month: "long" });
export const month = dated({ month: "short" });
export const time = dated(CLOCK);
export const preciseTime = dated({ timeStyle: "medium", hourCycle: "h23" });
export const dayAndTime = dated({ day: "numeric", month: "short", ...CLOCK });

const relative = (amount, unit) =>
  new Intl.RelativeTimeFormat(locale(), { numeric: "auto" }).format(amount, unit);

/** "5 minutes ago", "in 2 hours", or the date if that is more than a month away. */
export function ago(value) {
  if (value == null) return MISSING;
  const seconds = (toDate(value) - Date.now()) / 1000;
  if (Math.abs(seconds) < 60) return relative(0, "second");
  if (Math.abs(seconds) >= 86_400) return daysAgo(value);
  const [unit, size] = UNITS_S.find(([, size]) => Math.abs(seconds) >= size);
  return relative(Math.trunc(seconds / size), unit);
}

/** "today", "yesterday", "3 days ago", and then the date. */
export function daysAgo(value) {
  const days = daysApart(Date.now(), value);
  return Math.abs(days) > 30 ? day(value) : relative(days, "day");
}

export function number(value, maximumFractionDigits = 1) {
  return value == null ? MISSING : value.toLocaleString(locale(), { maximumFractionDigits });
}

/** Where a decimal has a comma, spreadsheets expect semicolons between cells. */
export const wantsSemicolons = () => number(0.5).includes(",");

/** The two largest units: "3 hr 20 min". */
export function duration(seconds) {
  if (seconds == null) return MISSING;
  let rest = Math.round(seconds);
  const parts = UNITS_S.map(([unit, size]) => {
    const amount = Math.floor(rest / size);
    rest %= size;
    return { amount, text: amount.toLocaleString(locale(), { style: "unit", unit }) };
  });
  const first = parts.findIndex((part) => part.amount > 0);
  if (first < 0) return parts.at(-1).text;
  const shown = parts.slice(first, first + 2).filter((part) => part.amount > 0);
  return shown.map((part) => part.text).join(" ");
}

export function bytes(count) {
  if (count == null) return MISSING;
  const power = Math.min(4, Math.floor(Math.log10(Math.max(count, 1)) / 3));
  const value = count / 1000 ** power;
  return `${number(value, value < 10 ? 1 : 0)}\u00a0${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** The station's wall clock, as `datetime-local` inputs take it. `fromWallClock` reads it. */
export const isoMinute = (value) => wallClock(toDate(value));
export const isoDay = (value) => isoMinute(value).slice(0, 10);
export const yearOf = (value) => Number(isoMinute(value).slice(0, 4));

/** In days of the calendar. */
export const daysApart = (from, to) => (Date.parse(isoDay(to)) - Date.parse(isoDay(from))) / DAY_MS;

/** Every date from one to the other. */
export const daysFromTo = (first, last) =>
  Array.from({ length: daysApart(first, last) + 1 }, (_, offset) =>
    new Date(Date.parse(first) + offset * DAY_MS).toISOString().slice(0, 10),
  );

/** Joins the parts that are there with a dot. */
export const dotted = (...parts) => parts.filter(Boolean).join(" · ");
