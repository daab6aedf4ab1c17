/** Dates and plugs, as the views of seasons name them. */
import { DAY_MS } from "../../lib/format.js";
import { locale } from "../../lib/i18n.js";
import { PLUGS, plugName } from "../plugs.js";
import { t } from "./texts.js";

export const MATERIALS = [...PLUGS, "other", "unknown"];

export const materialName = (plug) => (PLUGS.includes(plug) ? plugName(plug) : t(`plug.${plug}`));

const dateFormat = (options) => new Intl.DateTimeFormat(locale(), { ...options, timeZone: "UTC" });
const DAY = { day: "numeric", month: "short" };

/** Without its year, which the season names. */
export const calendarDay = (date) => dateFormat(DAY).format(new Date(date));

/** "3–17 May". Across New Year, both ends name their year. */
export const calendarDays = (first, last) =>
  dateFormat(DAY).formatRange(new Date(first), new Date(last));

export const listed = (parts) => new Intl.ListFormat(locale()).format(parts.map(String));

/** Where a date lies in a year, so that the same day of each year has the same place. */
export function placeInYear(date, year = date.slice(0, 4)) {
  return date < `${year}` ? 0 : (Date.parse(`2000${date.slice(4)}`) - Date.parse("2000")) / DAY_MS;
}

/** The whole months around some places in a year, with a tick for each. */
export function calendarAxis(places) {
  const starts = Array.from({ length: 13 }, (_, month) => new Date(Date.UTC(2000, month)));
  const placeOf = (start) => (start - starts[0]) / DAY_MS;
  const first = starts.findLastIndex((start) => placeOf(start) <= Math.min(...places));
  const end = starts.findIndex((start) => placeOf(start) > Math.max(...places));
  const name = dateFormat({ month: "short" });
  return {
    from: placeOf(starts[first]),
    to: placeOf(starts[end]),
    ticks: starts.slice(first, end).map((start) => [placeOf(start), name.format(start)]),
  };
}

/** How far along an axis a place is, in percent. */
export const along = ({ from, to }, place) => (100 * (place - from)) / (to - from);
