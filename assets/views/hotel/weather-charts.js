/** What the bees did and what the weather did, day by day, on one time axis. */
import { useData } from "../../lib/data.js";
import { day, daysFromTo, dotted, number, toDate } from "../../lib/format.js";
import { html, useMemo } from "../../lib/html.js";
import { describeMetric, lightUnit, WeatherCredit } from "../../shared/metrics.js";
import { isRange, Mark } from "../../shared/nests.js";
import { NoWeather } from "../../shared/no-weather.js";
import { WeatherFindings, WeatherSums } from "../../shared/seasons/results.js";
import { t as words } from "../../shared/seasons/texts.js";
import { readWeather, usesOpenMeteo } from "../../shared/weather.js";
import { Chart } from "../../ui/chart.js";
import { Card, Notice } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { t } from "./texts.js";

/** A change between photos that lie far apart counts as `maybe` on each day of its range. */
function dailyRows({ year, photoDays, changes }, first, weather) {
  const confirmed = changes.filter((change) => change.confirmed);
  const { true: ranged = [], false: dated = [] } = Object.groupBy(confirmed, (change) =>
    isRange(change.lastSeenOtherwise, change.date),
  );
  return daysFromTo(first, photoDays.at(-1)).map((date) => {
    const onDay = dated.filter((one) => one.date === date);
    const around = ranged.filter((one) => one.lastSeenOtherwise < date && date <= one.date);
    const countOf = (list, kind) => list.filter((one) => one.kind === kind).length;
    return {
      date,
      photos: date < `${year}` ? null : photoDays.filter((one) => one === date).length,
      sealed: countOf(onDay, "sealed"),
      opened: countOf(onDay, "opened"),
      maybeSealed: countOf(around, "sealed"),
      maybeOpened: countOf(around, "opened"),
      ...weather.days.get(date),
    };
  });
}

function changesText(row) {
  const { sealed, opened, maybeSealed, maybeOpened } = row;
  if (!maybeSealed && !maybeOpened) return t("weather.changesOfDay", row);
  return t("weather.changesOfRange", {
    sealed: sealed + maybeSealed,
    opened: opened + maybeOpened,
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
      isIdle: rows.every((row) => !(row.sealed + row.opened + row.maybeSealed + row.maybeOpened)),
      title: t("weather.changes"),
      summary: html`
        <span class="row">
          <${Mark} look="sealed" />
          ${t("weather.sealed")}
          <${Mark} look="opened" />
          ${t("weather.opened")}
          ${
            rows.some((row) => row.maybeSealed + row.maybeOpened) &&
            html`
              <span>${t("weather.pale")}</span>
            `
          }
        </span>
      `,
      // A later series covers an earlier one, so the openings stand on top of the sealings.
      series: [
        {
          values: column((row) => row.maybeSealed + row.maybeOpened),
          colour: "opened",
          bars: true,
          faint: true,
        },
        { values: column((row) => row.maybeSealed), colour: "honey", bars: true, faint: true },
        { values: column((row) => row.sealed + row.opened), colour: "opened", bars: true },
        { values: column((row) => row.sealed), colour: "honey", bars: true },
      ],
      text: changesText,
    },
    {
      title: heat.label,
      summary: t("weather.lowAndHigh"),
      height: 160,
      series: [
        { values: column((row) => row.highC), colour: heat.colour, fillTo: 1 },
        { values: column((row) => row.lowC), colour: heat.colour, faint: true },
      ],
      text: (row) => `${heat.format(row.lowC)} … ${heat.format(row.highC)}`,
    },
    {
      title: rain.label,
      summary: t("weather.rainPerDay"),
      series: [{ values: column((row) => row.rainMm), colour: rain.colour, bars: true }],
      text: (row) => rain.format(row.rainMm),
    },
    {
      title: words("sum.flightHours"),
      summary: words("hoursPerDay"),
      series: [{ values: column((row) => row.flightHours), colour: "accent", bars: true }],
      text: (row) =>
        words("flightAndWarmth", {
          hours: number(row.flightHours),
          sum: number(row.degreeDaySum, 0),
        }),
    },
    {
      title: light.label,
      summary: t("weather.dailyMean", { unit: lightUnit() }),
      series: [{ values: column((row) => row.light), colour: light.colour }],
      text: (row) => light.format(row.light),
    },
    {
      ...counting,
      title: t("weather.activity"),
      summary: t("weather.photosPerDay"),
      height: 80,
      series: [{ values: column((row) => row.photos), colour: "line-strong", bars: true }],
      text: (row) => row.photos !== null && t("weather.photos", { count: row.photos }),
    },
  ];
  const times = rows.map((row) => toDate(row.date) / 1000);
  return panels
    .filter(({ isIdle, series }) => !isIdle && series[0].values.some((value) => value !== null))
    .map(({ series, wholeNumbers, text, height = 110, ...panel }) => ({
      ...panel,
      height,
      plot: { times, series, wholeNumbers },
      describe: (index) => dotted(day(rows[index].date), text(rows[index])),
    }));
}

export function WeatherCharts({ hotel, season, outline, first }) {
  const range = [first, season.photoDays.at(-1)];
  const weather = useData(() => readWeather(hotel.id, ...range), { deps: range, keep: true });
  return html`
    <${Card} class="stack" title=${t("weather.title")}>
      <${Loaded} of=${weather}>
        ${(data) => html`
          <${Panels}
            hotel=${hotel}
            season=${season}
            outline=${outline}
            first=${first}
            weather=${data}
          />
        `}
      <//>
    <//>
  `;
}

function Panels({ hotel, season, outline, first, weather }) {
  const rows = useMemo(() => dailyRows(season, first, weather), [season, weather]);
  const panels = useMemo(() => (rows.length > 1 ? panelsOf(rows) : []), [rows]);
  const isMostlyUnknown = 2 * rows.filter((row) => row.highC != null).length < rows.length;
  return html`
    ${
      outline &&
      html`
        <${WeatherFindings} outline=${outline} />
      `
    }
    ${
      !panels.length &&
      html`
        <p class="hint">${t("weather.oneDay")}</p>
      `
    }
    ${panels.map(
      (panel) => html`
        <${Chart} key=${panel.title} group="season" ...${panel} />
      `,
    )}
    ${
      outline &&
      html`
        <${WeatherSums} outline=${outline} />
      `
    }
    ${
      isMostlyUnknown &&
      html`
        <${Notice}>
          <${NoWeather} hotels=${[hotel]} since=${first} />
        <//>
      `
    }
    ${
      [weather, outline?.weather].some((one) => one && usesOpenMeteo(one)) &&
      html`
        <${WeatherCredit} />
      `
    }
  `;
}
