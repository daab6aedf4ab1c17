/** A hotel's weather, day by day, as the station has worked it out. */
import { api, url } from "../lib/api.js";
import { DAY_MS, daysFromTo, isoDay, number, toDate } from "../lib/format.js";
import { describeMetric } from "./metrics.js";
import { isRange } from "./nests.js";
import { t } from "./texts.js";

const MAX_DAYS = 1200;

const sum = (values) => values.reduce((total, value) => total + value, 0);

export const usesOpenMeteo = (weather) => weather.sources.some((source) => source.openMeteo);

/** The station's reply, with its `days` as a map by date. */
export async function readWeather(hotelId, first, end) {
  const earliest = isoDay(toDate(end) - (MAX_DAYS - 1) * DAY_MS);
  const start = [first, earliest].sort()[1];
  const weather = await api.get(url`/api/modules/${hotelId}/daily-weather`, { start, end });
  return { ...weather, days: new Map(weather.days.map((day) => [day.date, day])) };
}

/** The weather on the day of each change, or over its range, as words from `of(change)`. */
export async function readWeatherOfChanges(changes) {
  const read = async ([hotelId, ofHotel]) => {
    const dates = ofHotel.flatMap((change) => [change.lastSeenOtherwise, change.date]).sort();
    return [hotelId, await readWeather(hotelId, dates[0], dates.at(-1))];
  };
  const hotels = Map.groupBy(changes, (change) => change.moduleId);
  const byHotel = new Map(await Promise.all([...hotels].map(read)));
  return {
    of: (change) => ofChange(change, byHotel.get(change.moduleId)?.days ?? new Map()),
    usesOpenMeteo: [...byHotel.values()].some(usesOpenMeteo),
  };
}

function ofChange({ lastSeenOtherwise: after, date }, days) {
  if (!isRange(after, date)) return inWords({ ...days.get(date), lowC: null });
  const dates = daysFromTo(after, date);
  const known = dates
    .map((one) => days.get(one))
    .filter((one) => one?.highC != null || one?.rainMm != null);
  const over = (name, combine) => {
    const values = known.map((one) => one[name]).filter((value) => value != null);
    return values.length ? combine(values) : null;
  };
  const words = inWords({
    lowC: over("lowC", (values) => Math.min(...values)),
    highC: over("highC", (values) => Math.max(...values)),
    rainMm: over("rainMm", sum),
  });
  if (!words || known.length === dates.length) return words;
  return t("weather.partly", { words, known: known.length, days: dates.length });
}

function inWords({ lowC: low, highC: high, rainMm: rain }) {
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

/** Has the station fetch so many past `days`, or else all. Gives how many values were new. */
export async function backfillWeather(days) {
  const { rows_written, errors } = await api.post("/api/admin/weather/backfill", undefined, {
    days,
  });
  if (errors.length) throw new Error(errors[0].error);
  return rows_written;
}
