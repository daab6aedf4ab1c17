/** Hotels and years side by side. */
import { useData } from "../../lib/data.js";
import { number, wantsSemicolons } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { link, queryString, setQuery } from "../../lib/router.js";
import { isAdmin } from "../../lib/session.js";
import { isHotel, useSubjects } from "../../shared/devices.js";
import { WeatherCredit } from "../../shared/metrics.js";
import { NoWeather } from "../../shared/no-weather.js";
import { t as words } from "../../shared/seasons/texts.js";
import { Timings } from "../../shared/seasons/timings.js";
import { listed, MATERIALS, materialName } from "../../shared/seasons/words.js";
import { usesOpenMeteo } from "../../shared/weather.js";
import { Button, Segmented } from "../../ui/button.js";
import { Card, Notice, Page, Table } from "../../ui/layout.js";
import { Empty, Loaded } from "../../ui/states.js";
import { Choices } from "./choices.js";
import { Occupancy } from "./occupancy.js";
import { t } from "./texts.js";

const COLOURS = 6;
const DASHES = 3;

export default function Compare({ query }) {
  const path = `/api/comparison${queryString({ hotels: query.hotels, years: query.years })}`;
  const comparison = useData(path, { on: NEST_EVENTS, keep: true });
  const draw = ({ hotels, seasons }) =>
    hotels.length
      ? html`
          <${Choices} hotels=${hotels} seasons=${seasons} query=${query} />
          <${Results} seasons=${seasons.map(withLine)} query=${query} />
        `
      : html`
          <${Card}>
            <${Empty} icon="chart" title=${t("none")} text=${t("noneText")}>
              <${Button} href=${link(["hotels"])}>${t("toHotels")}<//>
            <//>
          <//>
        `;
  return html`
    <${Page} title=${t("title")} subtitle=${t("subtitle")} actions=${download(comparison.data)}>
      <${Loaded} of=${comparison}>${draw}<//>
    <//>
  `;
}

const keyOf = ({ moduleId, year }) => `${moduleId}:${year}`;

const withLine = (season, index) => ({
  ...season,
  key: keyOf(season),
  title: `${season.name} ${season.year}`,
  line: index % COLOURS,
  dash: Math.floor(index / COLOURS) % DASHES,
});

function download(comparison) {
  if (!isAdmin() || !comparison?.seasons.length) return null;
  const query = queryString({
    seasons: comparison.seasons.map(keyOf).join(),
    semicolons: wantsSemicolons() || null,
  });
  return html`
    <${Button} icon="download" href="/api/exports/hotel_seasons.csv${query}" download>CSV<//>
  `;
}

function Results({ seasons, query }) {
  if (!seasons.length)
    return html`
      <${Card}><${Empty} icon="search" title=${t("noMatch")} /><//>
    `;
  const [byDegreeDays, byPlug] = [query.axis === "warmth", query.split === "plug"];
  const switchOf = (name, [usual, other]) => html`
    <${Segmented}
      label=${t(name)}
      options=${[usual, other].map((value) => [value, t(`${name}.${value}`)])}
      value=${query[name] === other ? other : usual}
      onChange=${(value) => setQuery({ [name]: value === other ? value : null })}
    />
  `;
  const switches = [switchOf("axis", ["calendar", "warmth"]), switchOf("split", ["all", "plug"])];
  const kinds = ["sealing", "opening"].filter((kind) =>
    seasons.some((one) => one[kind].events > 0),
  );
  const dates = (kind) => html`
    <${Card} class="stack" title=${words(kind)} hint=${t(`${kind}.hint`)}>
      <${Timings}
        kind=${kind}
        rows=${rowsOf(seasons, kind, byPlug)}
        withDegreeDays=${byDegreeDays}
      />
      ${
        seasons.some((season) => season[kind].verdict !== "few") &&
        html`
          <p class="hint">${words("dates.key")}</p>
        `
      }
    <//>
  `;
  return html`
    <${Card} class="stack loose" title=${t("occupancy")} actions=${switches}>
      <${Occupancy} seasons=${seasons} byDegreeDays=${byDegreeDays} byPlug=${byPlug} />
      ${
        byDegreeDays &&
        html`
          <${MissingWarmth} seasons=${seasons} />
        `
      }
    <//>
    ${kinds.map(dates)}
    <${Figures} seasons=${seasons} />
  `;
}

/** By plug, the seasons of one material stand together. */
function rowsOf(seasons, kind, byPlug) {
  const row = ({ key, title, line, year, isRunning, ...season }, plug) => {
    const timing = (plug ? season.byPlug.find((one) => one.plug === plug) : season)?.[kind];
    const note = plug && materialName(plug);
    return { key: `${key} ${plug}`, name: title, note, line, year, isRunning, timing };
  };
  return (byPlug ? MATERIALS : [null])
    .flatMap((plug) => seasons.map((season) => row(season, plug)))
    .filter(({ timing }) => timing?.events > 0);
}

function MissingWarmth({ seasons }) {
  const devices = useSubjects().data ?? [];
  // Today is not summed before it is over.
  const lacking = seasons.filter(({ occupancy, isRunning }) =>
    occupancy.degreeDays.slice(0, isRunning ? -1 : undefined).includes(null),
  );
  if (!lacking.length) return null;
  const hotels = devices.filter(
    (one) => isHotel(one) && lacking.some((s) => s.moduleId === one.id),
  );
  const since = `${Math.min(...lacking.map((season) => season.year))}-01-01`;
  return html`
    <${Notice}>
      <p>${t("noWarmth", { seasons: listed(lacking.map((season) => season.title)) })}</p>
      ${
        hotels.length > 0 &&
        html`
          <${NoWeather} hotels=${hotels} since=${since} />
        `
      }
    <//>
  `;
}

function Figures({ seasons }) {
  const figure = (name, pick) => ({
    label: t(`figure.${name}`),
    cell: (season) => number(pick(season), 0),
    numeric: true,
  });
  const name = ({ moduleId, year, title }) => html`
    <a href=${link(["hotel", moduleId, "season"], { year })}>${title}</a>
  `;
  const nests = [
    figure("holes", (season) => season.holes),
    figure("older", (season) => season.carriedOver + season.foundSealed),
    figure("sealings", (season) => season.sealing.events),
    figure("openings", (season) => season.opening.events),
    figure("photoDays", (season) => season.effort.photoDays),
    figure("gap", (season) => season.effort.longestGapDays),
  ];
  const weather = [
    {
      label: t("figure.weatherDays"),
      cell: ({ weather: { totals } }) => t("ofDays", totals),
      numeric: true,
    },
    ...["degreeDays", "flightHours", "rainMm"].map((sum) =>
      figure(sum, (season) => season.weather.totals[sum]),
    ),
  ];
  const table = (title, columns) => html`
    <${Table}
      label=${title}
      columns=${[{ label: t("season"), cell: name }, ...columns]}
      rows=${seasons}
    />
  `;
  return html`
    <${Card} class="side-by-side" title=${t("nests")}>${table(t("nests"), nests)}<//>
    ${
      seasons.some((season) => season.weather.sources.length > 0) &&
      html`
        <${Card} class="side-by-side" title=${t("weather")} hint=${t("weather.hint")}>
          ${table(t("weather"), weather)}
          ${
            seasons.some((season) => usesOpenMeteo(season.weather)) &&
            html`
              <${WeatherCredit} />
            `
          }
        <//>
      `
    }
  `;
}
