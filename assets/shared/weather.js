/** The weather at a hotel, day by day: from sensors at its site, else from its own position. */
import { api, url } from "../lib/api.js";
import { DAY_MS, daysFromTo, isoDay, number, toDate } from "../lib/format.js";
import { describeMetric, isFromOpenMeteo } from "./metrics.js";
import { isRange } from "./nests.js";
import { t } from "./texts.js";

// The station's buckets are in UTC. Quarters of a day can be sorted into the station's days.
const STEP_S = 6 * 3600;
const MAX_DAYS = 1200;

const sum = (values) => values.reduce((total, value) => total + value, 0);
export const mean = (values) => sum(values) / values.length;

const SUMMARIES = {
  temperature_c: (buckets) => ({
    low: Math.min(...buckets.map((bucket) => bucket.min)),
    high: Math.max(...buckets.map((bucket) => bucket.max)),
  }),
  precipitation_mm: (buckets) => ({ rain: sum(buckets.map((bucket) => bucket.sum)) }),
  light_level: (buckets) => ({ light: mean(buckets.map((bucket) => bucket.value)) }),
};

function isNeighbour(device, hotel) {
  if (device.weather === "none") return false;
  return device.siteId === null ? device.weather === "station" : device.siteId === hotel.siteId;
}

async function readSources(hotel, devices) {
  const nearby = [...devices.filter((device) => isNeighbour(device, hotel)), hotel];
  const lists = await Promise.all(nearby.map(({ id }) => api.get(url`/api/devices/${id}/metrics`)));
  return lists
    .flatMap((list) => list.values)
    .filter(({ metric }) => Object.hasOwn(SUMMARIES, metric));
}

async function readDays({ deviceId, metric }, range) {
  const { buckets } = await api.get(url`/api/devices/${deviceId}/measurements`, {
    metric,
    ...range,
  });
  const days = new Map();
  for (const bucket of buckets.filter((bucket) => bucket.sampleCount > 0)) {
    const day = isoDay(toDate(bucket.timestamp).getTime() + STEP_S * 500);
    days.set(day, [...(days.get(day) ?? []), bucket]);
  }
  return days;
}

/** Gives `days`, a map from date to `{ low, high, rain, light }`, and whether credit is due. */
export async function readWeather(hotel, devices, firstDay, lastDay) {
  const end = toDate(lastDay).getTime() + DAY_MS;
  const start = Math.max(toDate(firstDay) - DAY_MS, end - MAX_DAYS * DAY_MS);
  const range = {
    start: new Date(start).toISOString(),
    end: new Date(end).toISOString(),
    step: STEP_S,
  };
  const sources = await readSources(hotel, devices);
  const readings = await Promise.all(sources.map((source) => readDays(source, range)));

  const weather = { days: new Map(), usesOpenMeteo: false };
  const filled = new Set();
  sources.forEach((source, index) => {
    for (const [day, buckets] of readings[index]) {
      if (filled.has(source.metric + day)) continue;
      filled.add(source.metric + day);
      weather.days.set(day, { ...weather.days.get(day), ...SUMMARIES[source.metric](buckets) });
      weather.usesOpenMeteo ||= isFromOpenMeteo(source);
    }
  });
  return weather;
}

/** The weather on the day of each change, or over its range, as words from `of(change)`. */
export async function readWeatherOfChanges(changes, devices) {
  const byHotel = new Map();
  const read = async (hotel) => {
    const dates = changes
      .filter((c) => c.moduleId === hotel.id)
      .flatMap((c) => [c.lastSeenOtherwise, c.date])
      .sort();
    if (dates.length)
      byHotel.set(hotel.id, await readWeather(hotel, devices, dates[0], dates.at(-1)));
  };
  await Promise.all(devices.map(read));
  return {
    of: (change) => ofChange(change, byHotel.get(change.moduleId)?.days ?? new Map()),
    usesOpenMeteo: [...byHotel.values()].some((weather) => weather.usesOpenMeteo),
  };
}

function ofChange({ lastSeenOtherwise: after, date }, days) {
  if (!isRange(after, date)) return inWords({ ...days.get(date), low: null });
  const dates = daysFromTo(after, date);
  const known = dates
    .map((one) => days.get(one))
    .filter((one) => one?.high != null || one?.rain != null);
  const over = (name, combine) => {
    const values = known.map((one) => one[name]).filter((value) => value != null);
    return values.length ? combine(values) : null;
  };
  const words = inWords({
    low: over("low", (values) => Math.min(...values)),
    high: over("high", (values) => Math.max(...values)),
    rain: over("rain", sum),
  });
  if (!words || known.length === dates.length) return words;
  return t("weather.partly", { words, known: known.length, days: dates.length });
}

function inWords({ low, high, rain }) {
  const words = [];
  if (high != null) {
    const temperature = describeMetric("temperature_c").format(Math.round(high));
    words.push(
      low == null
        ? t("weather.high", { temperature })
        : t("weather.range", { low: number(Math.round(low) + 0), temperature }),
    );
  }
  if (rain >= 0.1)
    words.push(t("weather.rain", { rain: describeMetric("precipitation_mm").format(rain) }));
  else if (rain != null) words.push(t("weather.dry"));
  return words.join(", ");
}
