/** One year: a bar for each nest from its sealing to its opening, and the weather below. */
import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { setQuery } from "../../lib/router.js";
import { isAdmin } from "../../lib/session.js";
import { lookName, whenText } from "../../shared/nests.js";
import { SeasonDates, SeasonForecasts, useOutline } from "../../shared/seasons/results.js";
import { Segmented } from "../../ui/button.js";
import { Card, Facts } from "../../ui/layout.js";
import { Empty, Loaded } from "../../ui/states.js";
import { ReportButtons } from "./report/buttons.js";
import { SeasonDownloads } from "./season-downloads.js";
import { SpanChart } from "./span-chart.js";
import { t } from "./texts.js";
import { WeatherCharts } from "./weather-charts.js";

const MAX_FRAMES = 5000;

async function readYear(moduleId, year) {
  const [season, { frames }] = await Promise.all([
    api.get(url`/api/modules/${moduleId}/season`, { year }),
    api.get(url`/api/modules/${moduleId}/frames`, { year, limit: MAX_FRAMES }),
  ]);
  return { ...season, photoDays: frames.map((frame) => frame.date) };
}

export function Season({ hotel, season: { years }, query }) {
  const year = years.find((one) => one === Number(query.year)) ?? Math.max(...years);
  const season = useData(years.length ? () => readYear(hotel.id, year) : null, {
    deps: [year],
    on: NEST_EVENTS,
  });
  const nothing = html`
    <${Card}><${Empty} icon="chart" title=${t("season.none")} text=${t("season.noneText")} /><//>
  `;
  if (!years.length) return nothing;

  const actions = html`
    ${
      years.length > 1 &&
      html`
        <${Segmented}
          label=${t("season.year")}
          options=${years.map((one) => [one, one])}
          value=${year}
          onChange=${(year) => setQuery({ year })}
        />
      `
    }
    <${ReportButtons} hotel=${hotel} year=${year} />
    ${
      isAdmin() &&
      html`
        <${SeasonDownloads} hotel=${hotel} year=${year} />
      `
    }
  `;
  const draw = (data) =>
    data.photoDays.length
      ? html`
          <${Card} class="stack loose" title=${t("season.title", { year })} actions=${actions}>
            <${Totals} season=${data} />
            <${SpanChart}
              nests=${data.nests}
              holes=${data.holesOfYear}
              first=${firstDay(data)}
              last=${data.photoDays.at(-1)}
            />
          <//>
          <${SeasonResults} hotel=${hotel} season=${data} />
        `
      : nothing;
  return html`
    <${Loaded} of=${season}>${draw}<//>
  `;
}

function SeasonResults({ hotel, season }) {
  const outline = useOutline(hotel.id, season.year);
  return html`
    ${
      outline &&
      html`
        <${SeasonDates} outline=${outline} />
      `
    }
    <${SeasonForecasts} hotelId=${hotel.id} year=${season.year} />
    <${WeatherCharts}
      hotel=${hotel}
      season=${season}
      outline=${outline}
      first=${firstDay(season)}
    />
  `;
}

/** A change in the year's first photo may have come in the year before; the charts show that too. */
function firstDay({ year, photoDays, changes }) {
  const earliest = [photoDays[0], ...changes.map((change) => change.lastSeenOtherwise)].sort()[0];
  return earliest < `${year - 1}` ? `${year - 1}-01-01` : earliest;
}

function Totals({ season: { year, totals, nests, changes } }) {
  const figure = (value) => html`
    <span class="figure">${value}</span>
  `;
  const sealings = changes.filter((change) => change.confirmed && change.kind === "sealed");
  const when = (change) => change && whenText(change.lastSeenOtherwise, change.date);
  const older = nests.filter(({ spans }) => spans[0]?.sealedOn < `${year}`).length;
  const counts = [
    [t("season.found"), totals.foundSealed > 0 && figure(totals.foundSealed)],
    [t("season.carried"), older > 0 && figure(older)],
    [t("season.sealings"), figure(totals.sealings)],
    [lookName("opened"), figure(totals.openings)],
  ];
  const dates = [
    [t("season.first"), when(sealings[0])],
    [t("season.last"), when(sealings.at(-1))],
  ];
  return html`
    <div class="season-counts"><${Facts} facts=${counts} /></div>
    ${
      sealings.length > 0 &&
      html`
        <${Facts} facts=${dates} />
      `
    }
  `;
}
