/** The station's wall clock, wherever the visitor is. */
import { station } from "./session.js";

const clocks = new Map();

export const timeZone = () => station.value?.timeZone;

function clock() {
  // Swedish writes dates and times in the order of ISO 8601.
  const options = { timeZone: timeZone(), dateStyle: "short", timeStyle: "short" };
  if (!clocks.has(timeZone())) clocks.set(timeZone(), new Intl.DateTimeFormat("sv", options));
  return clocks.get(timeZone());
}

/** "2026-05-03T14:00" for a Date. */
export const wallClock = (date) =>
  clock().format(date).replace(" ", "T").padStart("yyyy-mm-ddThh:mm".length, "0");

/** The Date at which the station's clock shows this, as a `datetime-local` input gives it. */
export function fromWallClock(text) {
  const shown = Date.parse(`${text.slice(0, 16)}Z`);
  const offsetAt = (moment) => Date.parse(`${wallClock(moment)}Z`) - moment;
  // The first guess may lie on the other side of a change to summer time.
  return new Date(Date.parse(`${text}Z`) - offsetAt(shown - offsetAt(shown)));
}
