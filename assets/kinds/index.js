/** The kinds of device, in the order in which they are offered. See docs/architecture.md. */
import { translator } from "../lib/i18n.js";

const FOLDERS = [
  "source",
  "camera",
  "weather_station",
  "mqtt_sensor",
  "sensor",
  "greenhouse",
  "light_meter",
  "logger",
  "hotel",
];

export const KINDS = await Promise.all(
  FOLDERS.map(async (name) => ({ name, ...(await import(`./${name}/kind.js`)).default })),
);

export const GUIDES = KINDS.flatMap(({ icon, t: words, guides }) =>
  Object.entries(guides).map(([name, guide]) => ({ name, icon, words, ...guide })),
).sort((first, second) => Boolean(second.isCommon) - Boolean(first.isCommon));

const UNKNOWN = { icon: "chip", t: translator({ en: {}, de: {} }) };

export const kindOf = (device) => KINDS.find(({ name }) => name === device.kind) ?? UNKNOWN;
