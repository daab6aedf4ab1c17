/** A metric's name ends in its unit, and may number its sensor: `temperature_2_c`. */
import { MISSING, number } from "../lib/format.js";
import { html } from "../lib/html.js";
import { locale } from "../lib/i18n.js";
import { station } from "../lib/session.js";
import { t } from "./texts.js";

const UNITS = {
  c: "°C",
  pct: "%",
  hpa: "hPa",
  mm: "mm",
  dbm: "dBm",
  v: "V",
  lux: "lx",
  ppm: "ppm",
  m_s: "m/s",
  deg: "°",
  w_m2: "W/m²",
  mm_h: "mm/h",
};
const NAME = new RegExp(`^(.*?)(?:_(\\d+))?(?:_(${Object.keys(UNITS).join("|")}))?$`, "s");

/** In the order in which they are shown. */
const QUANTITIES = [
  { name: "temperature", icon: "thermometer", colour: "warmth" },
  { name: "humidity", icon: "drop", colour: "water", digits: 0 },
  { name: "precipitation", icon: "rain", colour: "water", isSum: true },
  { name: "light_level", icon: "sun", colour: "honey" },
  { name: "soil_moisture", icon: "leaf", colour: "accent", digits: 0 },
  { name: "probe_temperature", icon: "thermometer", colour: "warmth" },
  { name: "pressure", icon: "gauge", colour: "opened", digits: 0 },
  { name: "wind_speed", icon: "gauge", colour: "water" },
];

/** The meter does not tell its unit reliably, so that is a setting. */
export const lightUnit = () => station.value.lightUnit ?? t("metric.meterUnits");

export function describeMetric(metric) {
  const [, name, ordinal, unitCode] = NAME.exec(metric);
  const place = QUANTITIES.findIndex((quantity) => quantity.name === name);
  const quantity = QUANTITIES[place] ?? { icon: "chart", colour: "accent" };
  const unit = UNITS[unitCode];
  const format = (value) => {
    if (value == null) return MISSING;
    if (unit) return `${number(value, quantity.digits)}\u00a0${unit}`;
    const digits = value.toLocaleString(locale(), { maximumSignificantDigits: 4 });
    return name === "light_level" ? `${digits}\u00a0${lightUnit()}` : digits;
  };
  const label = [t.or(`metric.${name}`, name.replaceAll("_", " ")), ordinal]
    .filter(Boolean)
    .join(" ");
  return {
    ...quantity,
    label,
    format,
    isClimate: place >= 0,
    rank: place < 0 ? QUANTITIES.length : place,
  };
}

export const byRank = (first, second) =>
  describeMetric(first.metric).rank - describeMetric(second.metric).rank ||
  second.metric.localeCompare(first.metric);

export const isFromOpenMeteo = (value) => value.source.startsWith("open-meteo");

/** Open-Meteo's licence asks for this beside every display of its data. */
export function WeatherCredit() {
  return html`
    <p class="hint credit">
      <a href="https://open-meteo.com/" target="_blank" rel="noopener">${t("weather.credit")}</a>
    </p>
  `;
}
