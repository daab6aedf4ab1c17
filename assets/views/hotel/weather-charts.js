/** What the bees did and what the weather did, day by day, on one time axis. */
import { useData } from "../../lib/data.js";
import { day, dotted, isoDay, toDate } from "../../lib/format.js";
import { html, useMemo } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { describeMetric, WeatherCredit } from "../../shared/metrics.js";
import { Mark } from "../../shared/nests.js";
import { mean, readWeather } from "../../shared/weather.js";
import { Chart } from "../../ui/chart.js";
import { Card, Notice } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { t } from "./texts.js";

// Fewer days than this make a comparison that says nothing.
const MIN_DAYS_TO_COMPARE = 3;

function daysBetween(first, last) {
  const days = [];
  for (const date = toDate(first); isoDay(date) <= last; date.setDate(date.getDate() + 1))
    days.push(isoDay(date));
  return days;
}

function dailyRows({ photoDays, changes }, weather) {
  return daysBetween(photoDays[0], photoDays.at(-1)).map((date) => {
    const countOf = (kind) =>
      changes.filter((one) => one.confirmed && one.date === date && one.kind === kind).length;
    const photos = photoDays.filter((one) => one === date).length;
    return {
      date,
      photos,
      sealed: countOf("sealed"),
      opened: countOf("opened"),
      ...weather.days.get(date),
    };
  });
}

function panelsOf(rows) {
  const column = (pick) => rows.map((row) => pick(row) ?? null);
  const [heat, rain, light] = ["temperature_c", "precipitation_mm", "light_level"].map(
    describeMetric,
  );
  const counting = { wholeNumbers: true, height: 110 };
  const panels = [
    {
      ...counting,
      title: t("weather.changes"),
      summary: html`
        <span class="row">
          <${Mark} look="sealed" />
          ${t("weather.sealed")}
          <${Mark} look="opened" />
          ${t("weather.opened")}
        </span>
      `,
      // The second series covers the first, so the openings stand on top of the sealings.
      series: [
        { values: column((row) => row.sealed + row.opened), colour: "opened", bars: true },
        { values: column((row) => row.sealed), colour: "honey", bars: true },
      ],
      text: (row) => t("weather.changesOfDay", row),
    },
    {
      title: heat.label,
      summary: t("weather.lowAndHigh"),
      height: 160,
      series: [
        { values: column((row) => row.high), colour: heat.colour, fillTo: 1 },
        { values: column((row) => row.low), colour: heat.colour, faint: true },
      ],
      text: (row) => `${heat.format(row.low)} … ${heat.format(row.high)}`,
    },
    {
      title: rain.label,
      summary: t("weather.rainPerDay"),
      series: [{ values: column((row) => row.rain), colour: rain.colour, bars: true }],
      text: (row) => rain.format(row.rain),
    },
    {
      title: light.label,
      summary: t("weather.dailyMean"),
      series: [{ values: column((row) => row.light), colour: light.colour }],
      text: (row) => light.format(row.light),
    },
    {
      ...counting,
      title: t("weather.activity"),
      summary: t("weather.photosPerDay"),
      height: 80,
      series: [{ values: column((row) => row.photos), colour: "line-strong", bars: true }],
      text: (row) => t("weather.photos", { count: row.photos }),
    },
  ];
  const times = rows.map((row) => toDate(row.date) / 1000);
  return panels
    .filter((panel) => panel.series[0].values.some((value) => value !== null))
    .map(({ series, wholeNumbers, text, height = 110, ...panel }) => ({
      ...panel,
      height,
      plot: { times, series, wholeNumbers },
      describe: (index) => dotted(day(rows[index].date), text(rows[index])),
    }));
}

/** Only days between the first sealing and the last are compared, or winter would count. */
function comparison(rows) {
  const isSealing = (row) => row.sealed > 0;
  const flying = rows.slice(rows.findIndex(isSealing), rows.findLastIndex(isSealing) + 1);
  const highs = (wanted) =>
    flying.filter((row) => row.high != null && isSealing(row) === wanted).map((row) => row.high);
  const groups = [highs(true), highs(false)];
  if (groups.some((group) => group.length < MIN_DAYS_TO_COMPARE)) return null;
  const [busy, other] = groups.map((group) => describeMetric("temperature_c").format(mean(group)));
  return t("weather.comparison", { busy, other });
}

export function WeatherCharts({ hotel, devices, season }) {
  const range = [season.photoDays[0], season.photoDays.at(-1)];
  const weather = useData(() => readWeather(hotel, devices, ...range), { deps: range, keep: true });
  return html`
    <${Card} class="stack" title=${t("weather.title")}>
      <${Loaded} of=${weather}>
        ${(data) => html`
          <${Panels} hotel=${hotel} season=${season} weather=${data} />
        `}
      <//>
    <//>
  `;
}

function Panels({ hotel, season, weather }) {
  const rows = useMemo(() => dailyRows(season, weather), [season, weather]);
  const panels = useMemo(() => panelsOf(rows), [rows]);
  const finding = comparison(rows);
  return html`
    ${
      finding &&
      html`
        <p>${finding}</p>
      `
    }
    ${panels.map(
      (panel) => html`
        <${Chart} key=${panel.title} group="season" ...${panel} />
      `,
    )}
    ${
      weather.days.size === 0 &&
      html`
        <${Notice}>
          ${t("weather.none")}${" "}
          <a href=${link(["devices", hotel.id])}>${t("weather.place")}</a>
        <//>
      `
    }
    ${
      weather.usesOpenMeteo &&
      html`
        <${WeatherCredit} />
      `
    }
  `;
}
