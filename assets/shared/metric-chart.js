/** One metric of one device, over the period that the address names. */
import { api, url } from "../lib/api.js";
import { useData } from "../lib/data.js";
import { DAY_MS, dayAndTime, dotted, fromWallClock, isoDay, toDate } from "../lib/format.js";
import { html, useMemo } from "../lib/html.js";
import { setQuery } from "../lib/router.js";
import { Segmented } from "../ui/button.js";
import { Chart } from "../ui/chart.js";
import { Field } from "../ui/form.js";
import { Empty, Loaded } from "../ui/states.js";
import { describeMetric } from "./metrics.js";
import { t } from "./texts.js";

const PERIODS = ["1", "7", "30", "365"];
const GAP_AFTER_INTERVALS = 2.5;

/** Without a choice, the week up to the newest value, however long ago that was. */
function periodOf(query, newestAt) {
  const isDay = (text) => /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text));
  if (isDay(query.from) && isDay(query.to)) {
    const [from, to] = [query.from, query.to].sort();
    return { days: "custom", from, to };
  }
  if (PERIODS.includes(query.days)) return { days: query.days };
  const newest = toDate(newestAt ?? Date.now());
  if (Date.now() - newest < 6 * DAY_MS) return { days: "7" };
  return { days: "custom", from: isoDay(newest - 6 * DAY_MS), to: isoDay(newest) };
}

/** The `start` and `end` day for a download. Without a choice it has none, and so holds all. */
export function chosenDays(query) {
  const { days, from, to } = periodOf(query);
  if (from) return { start: from, end: to };
  return days === query.days ? { start: isoDay(Date.now() - days * DAY_MS) } : {};
}

function rangeOf({ days, from, to }) {
  if (!from) return { days };
  return {
    start: fromWallClock(`${from}T00:00`).toISOString(),
    end: fromWallClock(`${to}T23:59`).toISOString(),
  };
}

/**
 * Hourly readings leave most five-minute buckets empty. Those are dropped, so that the line breaks
 * only where the device was silent for longer than is usual for it.
 */
function keepTrueGaps(buckets) {
  const filled = [...buckets.keys()].filter((index) => buckets[index].sampleCount > 0);
  const intervals = filled.slice(1).map((index, place) => index - filled[place]);
  const usual =
    intervals.length < 3 ? 1 : intervals.toSorted((a, b) => a - b)[intervals.length >> 1];
  const kept = new Set([0, buckets.length - 1, ...filled]);
  intervals.forEach((interval, place) => {
    if (interval > usual * GAP_AFTER_INTERVALS) kept.add(filled[place] + 1);
  });
  return buckets.filter((_, index) => kept.has(index));
}

export function MetricChart({ deviceId, metric, newestAt, query }) {
  const period = periodOf(query, newestAt);
  const read = () =>
    api.get(url`/api/devices/${deviceId}/measurements`, { metric, ...rangeOf(period) });
  const series = useData(read, { deps: [deviceId, metric, period], everyS: 60, keep: true });

  function choose(days) {
    const start = Date.now() - (Number(period.days) || 7) * DAY_MS;
    if (days === "custom") setQuery({ days: null, from: isoDay(start), to: isoDay(Date.now()) });
    else setQuery({ days, from: null, to: null });
  }
  const dateField = (name) => {
    const change = ({ target }) =>
      target.value &&
      target.validity.valid &&
      setQuery({ from: period.from, to: period.to, [name]: target.value });
    return html`
      <${Field}
        type="date"
        min="1970-01-01"
        max="2199-12-31"
        label=${t(`range.${name}`)}
        initial=${period[name]}
        onChange=${change}
      />
    `;
  };
  const options = [...PERIODS, "custom"].map((days) => [days, t(`range.${days}`)]);
  return html`
    <div class="stack">
      <div>
        <${Segmented}
          label=${t("range.label")}
          options=${options}
          value=${period.days}
          onChange=${choose}
        />
      </div>
      ${
        period.from &&
        html`
          <div class="grid fields">${dateField("from")}${dateField("to")}</div>
        `
      }
      <${Loaded} of=${series}>
        ${(data) => html`
          <${SeriesChart} series=${data} />
        `}
      <//>
    </div>
  `;
}

function SeriesChart({ series }) {
  const { label, format, colour, isSum } = describeMetric(series.metric);
  const plot = useMemo(() => {
    const buckets = isSum ? series.buckets : keepTrueGaps(series.buckets);
    const values = buckets.map((bucket) => (isSum ? bucket.sum : bucket.value));
    const times = buckets.map((bucket) => toDate(bucket.timestamp) / 1000);
    return { times, series: [{ values, colour, bars: isSum }] };
  }, [series]);

  const filled = series.buckets.filter((bucket) => bucket.sampleCount > 0);
  if (!filled.length)
    return html`
      <${Empty} icon="chart" title=${t("range.empty")} />
    `;
  const summary = isSum
    ? t("range.total", { total: format(filled.reduce((total, bucket) => total + bucket.sum, 0)) })
    : t("range.summary", {
        low: format(Math.min(...filled.map((bucket) => bucket.min))),
        high: format(Math.max(...filled.map((bucket) => bucket.max))),
      });
  const describe = (index) =>
    dotted(dayAndTime(plot.times[index] * 1000), format(plot.series[0].values[index]));
  return html`
    <${Chart} title=${label} summary=${summary} plot=${plot} describe=${describe} />
  `;
}
