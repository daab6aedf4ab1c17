/** How devices are named and judged, wherever they appear. */

import { kindOf } from "../kinds/index.js";
import { api } from "../lib/api.js";
import { useData } from "../lib/data.js";
import { dayAndTime } from "../lib/format.js";
import { html } from "../lib/html.js";
import { DEVICE_EVENTS } from "../lib/live.js";
import { Badge } from "../ui/layout.js";
import { t } from "./texts.js";

/** By kind, and then in natural order: "Plot 2" comes before "Plot 10". */
async function readDevices() {
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  const { devices } = await api.get("/api/devices");
  return devices.toSorted((a, b) => compare(a.kind, b.kind) || compare(a.label, b.label));
}
export const useDevices = (everyS = 60) => useData(readDevices, { on: DEVICE_EVENTS, everyS });

export async function readSubjects() {
  const [{ hotels }, devices] = await Promise.all([api.get("/api/hotels"), readDevices()]);
  const asSubject = (hotel) => ({
    ...hotel,
    kind: "hotel",
    label: hotel.name,
    weather: "none",
    cameras: devices.filter(({ hotelId }) => hotelId === hotel.id),
  });
  return [...hotels.map(asSubject), ...devices.filter(({ hotelId }) => !hotelId)];
}
/** All that has a place and measurements: hotels, and the devices that are not their cameras. */
export const useSubjects = () => useData(readSubjects, { on: DEVICE_EVENTS, everyS: 60 });

export const isHotel = (subject) => subject.kind === "hotel";

export const kindIcon = (device) => kindOf(device).icon;
export const kindName = (device) => kindOf(device).t.or("name", device.kind);
export const warningText = (device, code) => kindOf(device).t.or(`warning.${code}`, code);

/** What its owner should know, in a few words each. */
export function troubles(device) {
  if (device.cameras) return device.cameras.flatMap(troubles);
  const warnings = device.warnings.map((code) => warningText(device, code));
  if (!device.reports || device.status === "online") return warnings;
  const time = dayAndTime(device.lastSeenAt);
  const [silent, never] = kindOf(device).isAsked
    ? ["noPhotoSince", "noPhoto"]
    : ["silent", "never"];
  return [t(`trouble.${device.lastSeenAt ? silent : never}`, { time }), ...warnings];
}

export function StatusBadge({ device }) {
  if (!device.reports) return null;
  let [tone, status] = ["bad", device.status];
  if (status === "online")
    [tone, status] = device.warnings.length ? ["warn", "warning"] : ["good", status];
  else if (status === "offline" && !device.lastSeenAt) [tone, status] = [null, "waiting"];
  return html`
    <${Badge} tone=${tone}>${t(`status.${status}`)}<//>
  `;
}
