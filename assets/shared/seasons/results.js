/** What one hotel's year adds up to: its dates, its weather and its forecasts. */
import { url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { dotted, number } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { link } from "../../lib/router.js";
import { Button } from "../../ui/button.js";
import { Card, Facts } from "../../ui/layout.js";
import { describeMetric } from "../metrics.js";
import { broodName, errorText, ForecastTable, methodText, rangeText } from "./forecasts.js";
import { t } from "./texts.js";
import { Timings } from "./timings.js";
import { calendarDay, calendarDays, listed, materialName } from "./words.js";

const MAX_GAPS = 4;

/** Null until it has arrived, and for a year without a clear photo. */
export function useOutline(hotelId, year) {
  const query = url`hotels=${hotelId}&years=${year}`;
  return useData(`/api/comparison?${query}`, { on: NEST_EVENTS }).data?.seasons[0] ?? null;
}

export function SeasonDates({ outline }) {
  const { moduleId, year, isRunning, byPlug } = outline;
  const kinds = ["sealing", "opening"].filter((kind) => outline[kind].events > 0);
  if (!kinds.length) return null;
  const part = (kind) => {
    const plugs = byPlug.filter((one) => one[kind].events > 0);
    const dated = plugs.length > 1 ? plugs.filter((one) => one[kind].verdict !== "few") : [];
    const rows = [
      { key: "all", name: t(kind), timing: outline[kind], year, isRunning },
      ...dated.map(({ plug, [kind]: timing }) => ({
        key: plug,
        name: materialName(plug),
        timing,
        year,
      })),
    ];
    return html`
      <${Timings} kind=${kind} rows=${rows} withDegreeDays />
    `;
  };
  const actions = html`
    <${Button} kind="small" icon="chart" href=${link(["compare"], { hotels: moduleId })}>
      ${t("compareYears")}
    <//>
  `;
  return html`
    <${Card} class="stack" title=${t("dates")} actions=${actions}>
      ${kinds.map(part)}
      ${
        kinds.some((kind) => outline[kind].verdict !== "few") &&
        html`
          <p class="hint">${t("dates.key")}</p>
        `
      }
    <//>
  `;
}

/** A sentence for each kind of event of which there are enough. */
export function WeatherFindings({ outline }) {
  const heat = describeMetric("temperature_c").format;
  return outline.contrasts.map((one) => {
    const figures = {
      events: one.events,
      days: one.eventDays,
      others: one.otherDays,
      busy: heat(one.eventHighC),
      other: heat(one.otherHighC),
      busyHours: number(one.eventFlightHours),
      otherHours: number(one.otherFlightHours),
    };
    return html`
      <p>${t(`contrast.${one.kind}`, figures)} ${!one.isClear && t("contrast.chance")}</p>
    `;
  });
}

/** The year's sums, where they come from, and what is missing. */
export function WeatherSums({ outline: { year, weather } }) {
  const { totals, sources, gaps, baseC, flightFromC } = weather;
  if (!sources.length) return null;
  const known = (value, text) => value !== null && text;
  const facts = [
    [
      t("sum.degreeDays", { base: number(baseC) }),
      known(totals.degreeDays, number(totals.degreeDays, 0)),
    ],
    [t("sum.flightHours"), known(totals.flightHours, number(totals.flightHours))],
    [t("sum.rain"), known(totals.rainMm, `${number(totals.rainMm, 0)}\u00a0mm`)],
  ];
  const from = (quantity) => {
    const some = sources.filter((source) => source.quantity === quantity);
    const names = some.map(({ name, days }) => t("source", { name, count: days }));
    return some.length > 0 && t(`source.${quantity}`, { names: listed(names) });
  };
  const stretches = gaps.slice(0, MAX_GAPS).map((gap) => calendarDays(gap.first, gap.last));
  const missing = [...stretches, ...(gaps.length > MAX_GAPS ? ["…"] : [])].join(", ");
  const notes = [
    t("sum.period", { days: calendarDays(Date.UTC(year), Date.UTC(year, 0, totals.days)) }),
    ...["temperature", "rain", "wind", "light"].map(from),
    gaps.length > 0 && t("gaps", { count: totals.days - totals.wholeDays, missing }),
    totals.flightHours !== null && t("sum.flightMeans", { from: number(flightFromC) }),
  ];
  return html`
    <${Facts} facts=${facts} />
    <p class="hint">${notes.filter(Boolean).join(" ")}</p>
  `;
}

export function SeasonForecasts({ hotelId, year }) {
  const path = url`/api/modules/${hotelId}/forecasts?year=${year}`;
  const forecasts = useData(path, { on: NEST_EVENTS }).data?.forecasts;
  if (!forecasts?.length) return null;
  const broods = Map.groupBy(forecasts, ({ species, plug }) => `${species} ${plug}`);
  const story = (all) => {
    const one = all[0].outcome ? all[0] : all.at(-1);
    const range = { first: calendarDay(one.first), last: calendarDay(one.last) };
    const said = t("wasExpected", { date: calendarDay(one.madeOn), ...range });
    return html`
      <div class="item-text">
        <strong>${one.outcome ? errorText(one.outcome) : said}</strong>
        <span class="hint">
          ${dotted(broodName(one), ...(one.outcome ? [said, rangeText(one.outcome)] : []), methodText(one))}
        </span>
      </div>
    `;
  };
  return html`
    <${Card} class="stack" title=${t("forecasts")} hint=${t("forecasts.hint")}>
      ${[...broods.values()].map(story)}
      <details>
        <summary>${t("forecasts.all", { count: forecasts.length })}</summary>
        <${ForecastTable} forecasts=${forecasts} />
      </details>
    <//>
  `;
}
