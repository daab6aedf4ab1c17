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

export const isCamera = (device) => device.kind === "camera";

const lookOf = (device) => kindOf(device).look?.(device) || {};
export const kindIcon = (device) => lookOf(device).icon ?? kindOf(device).icon;
export const kindName = (device) => lookOf(device).name ?? kindOf(device).t.or("name", device.kind);
export const warningText = (device, code) => kindOf(device).t.or(`warning.${code}`, code);

/** What its owner should know, in a few words each. */
export function troubles(device) {
  const warnings = device.warnings.map((code) => warningText(device, code));
  if (!device.reports || device.status === "online") return warnings;
  const time = dayAndTime(device.lastSeenAt);
  return [device.lastSeenAt ? t("trouble.silent", { time }) : t("trouble.never"), ...warnings];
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
