/** One year: a bar for each nest from its sealing to its opening, and the weather below. */
import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { DAY_MS, day, MISSING, month, toDate } from "../../lib/format.js";
import { classes, html } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { linkWith, setQuery } from "../../lib/router.js";
import { isAdmin } from "../../lib/session.js";
import { lookName, Mark, nestName } from "../../shared/nests.js";
import { Button, Segmented } from "../../ui/button.js";
import { Card, Facts } from "../../ui/layout.js";
import { Empty, Loaded } from "../../ui/states.js";
import { t } from "./texts.js";
import { WeatherCharts } from "./weather-charts.js";

const MAX_FRAMES = 5000;
const MAX_MONTH_LABELS = 6;

async function readYear(moduleId, year) {
  const [season, { frames }] = await Promise.all([
    api.get(url`/api/modules/${moduleId}/season`, { year }),
    api.get(url`/api/modules/${moduleId}/frames`, { year, limit: MAX_FRAMES }),
  ]);
  return { ...season, photoDays: frames.map((frame) => frame.date) };
}

export function Season({ hotel, devices, season: { years }, query }) {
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
    ${
      isAdmin() &&
      html`
        <${Button}
          kind="small"
          icon="download"
          href=${url`/api/exports/nests.csv?device=${hotel.id}`}
          download
        >
          CSV
        <//>
      `
    }
  `;
  const draw = (data) =>
    data.photoDays.length
      ? html`
          <${Card} class="stack loose" title=${t("season.title", { year })} actions=${actions}>
            <${Totals} totals=${data.totals} />
            <${SpanChart}
              nests=${data.nests}
              first=${data.photoDays[0]}
              last=${data.photoDays.at(-1)}
            />
          <//>
          <${WeatherCharts} hotel=${hotel} devices=${devices} season=${data} />
        `
      : nothing;
  return html`
    <${Loaded} of=${season}>${draw}<//>
  `;
}

function Totals({ totals }) {
  const figure = (value) => html`
    <span class="figure">${value ?? MISSING}</span>
  `;
  const facts = [
    [lookName("sealed"), figure(totals.sealings)],
    [lookName("opened"), figure(totals.openings)],
    [t("season.first"), figure(day(totals.firstSealing))],
    [t("season.last"), figure(day(totals.lastSealing))],
  ];
  return html`
    <${Facts} facts=${facts} />
  `;
}

/** Whole months around the days with photos. `at(date)` is a place on it, in percent. */
function timeAxis(first, last) {
  const [from, to] = [toDate(first), toDate(last)];
  const count = to.getMonth() - from.getMonth() + 1;
  const startOf = (offset) => new Date(from.getFullYear(), from.getMonth() + offset, 1);
  const at = (date) =>
    Math.max(0, Math.min(100, (100 * (toDate(date) - startOf(0))) / (startOf(count) - startOf(0))));
  return { at, months: Array.from({ length: count }, (_, offset) => startOf(offset)) };
}

function spanText({ sealedOn, openedOn, foundSealed }) {
  const sealed = foundSealed
    ? t("span.found", { date: day(sealedOn) })
    : t("span.sealed", { date: day(sealedOn) });
  if (!openedOn) return sealed;
  const count = Math.round((toDate(openedOn) - toDate(sealedOn)) / DAY_MS);
  return `${sealed}, ${t("span.opened", { date: day(openedOn), count })}`;
}

function SpanChart({ nests, first, last }) {
  const { at, months } = timeAxis(first, last);
  const isInView = (span) => span.sealedOn <= last && (span.openedOn ?? last) >= first;
  const isOlder = (span) => span.foundSealed || span.sealedOn < first;
  const used = nests
    .map((nest) => ({ ...nest, spans: nest.spans.filter(isInView) }))
    .filter((nest) => nest.spans.length > 0)
    .sort((one, other) => one.spans[0].sealedOn.localeCompare(other.spans[0].sealedOn));
  if (!used.length)
    return html`
      <${Empty} icon="hotel" title=${t("season.noSealing")} />
    `;

  const bar = (span) => {
    const hasOpened = span.openedOn !== null && span.openedOn <= last;
    const [left, right] = [at(span.sealedOn), at(hasOpened ? span.openedOn : last)];
    return html`
      <span
        class=${classes("span", isOlder(span) && "older")}
        style=${{ left: `${left}%`, width: `${right - left}%` }}
        title=${spanText(span)}
      >
        ${
          hasOpened &&
          html`
            <${Mark} look="opened" />
          `
        }
      </span>
    `;
  };
  const row = (nest) => html`
    <li key=${nest.nestId}>
      <a
        href=${linkWith({ nest: nest.nestId })}
        aria-label="${nestName(nest)}: ${nest.spans.map(spanText).join("; ")}"
      >
        <span>${nestName(nest)}</span>
        <span class="track">${nest.spans.map(bar)}</span>
      </a>
    </li>
  `;
  const unused = nests.filter((nest) => nest.current && !nest.spans.some(isInView)).length;
  return html`
    <div class="stack">
      <div class=${classes("span-chart", months.length > MAX_MONTH_LABELS && "crowded")}>
        <div class="months" aria-hidden="true">
          ${months.map(
            (start) => html`
              <span style=${{ left: `${at(start)}%` }}><span>${month(start)}</span></span>
            `,
          )}
        </div>
        <ul>
          ${used.map(row)}
        </ul>
      </div>
      <ul class="legend">
        <li>
          <span class="span" />
          ${lookName("sealed")}
        </li>
        ${
          used.some((nest) => nest.spans.some(isOlder)) &&
          html`
            <li>
              <span class="span older" />
              ${t("season.older")}
            </li>
          `
        }
        <li>
          <${Mark} look="opened" />
          ${lookName("opened")}
        </li>
        ${
          unused > 0 &&
          html`
            <li>${t("season.unused", { count: unused })}</li>
          `
        }
      </ul>
    </div>
  `;
}
