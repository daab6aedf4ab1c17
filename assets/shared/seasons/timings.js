/** The days by which 10, 50 and 90% of some events had happened, on one calendar. */
import { dotted, number } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { List } from "../../ui/layout.js";
import { t } from "./texts.js";
import { along, calendarAxis, calendarDay, calendarDays, placeInYear } from "./words.js";

/** `rows` are `{ key, name, year, timing, isRunning }`; one may have a `note`, and a `line` for its colour. */
export function Timings({ kind, rows, withDegreeDays }) {
  const places = rows.flatMap(({ year, timing }) =>
    timing.milestones.flatMap(({ low, high }) => [low, high].map((d) => placeInYear(d, year))),
  );
  const axis = places.length > 0 && calendarAxis(places);
  const row = ({ key, name, note, line, isRunning, ...rest }) => html`
    <li key=${key} data-line=${line}>
      <div class="item-text">
        <strong>${name}</strong>
        <span class="hint">
          ${dotted(note, t(`${kind}.count`, { count: rest.timing.events }), isRunning && t("soFar"))}
        </span>
      </div>
      ${
        rest.timing.verdict === "few"
          ? html`
              <p class="hint">${t("few")}</p>
            `
          : html`
              <${Dates} axis=${axis} withDegreeDays=${withDegreeDays} ...${rest} />
            `
      }
    </li>
  `;
  return html`
    <div class="timings ${kind}">
      ${
        axis &&
        html`
          <${Ticks} axis=${axis} />
        `
      }
      <${List} items=${rows} line=${row} />
    </div>
  `;
}

export function Ticks({ axis }) {
  return html`
    <div class="axis-ticks" data-crowded=${axis.ticks.length > 7} aria-hidden="true">
      ${axis.ticks.map(
        ([place, text]) => html`
          <span style=${{ left: `${along(axis, place)}%` }}>${text}</span>
        `,
      )}
    </div>
  `;
}

function Dates({ axis, year, timing: { milestones, verdict }, withDegreeDays }) {
  const x = (date) => `${along(axis, placeInYear(date, year))}%`;
  const stroke = (kind, from, to) => html`
    <line class=${kind} x1=${x(from)} x2=${x(to)} y1="50%" y2="50%" />
  `;
  const [start, half, end] = milestones;
  const grid = axis.ticks.map(([place]) => `${along(axis, place)}%`);
  const text = ({ percent, date, earliest, latest, degreeDays }) => html`
    <div>
      <dt>${t("by", { percent })}</dt>
      <dd>
        <strong>${date ? calendarDay(date) : t("undated")}</strong>
        <span>${earliest !== latest && calendarDays(earliest, latest)}</span>
        <span>
          ${withDegreeDays && degreeDays !== null && t("degreeDays", { sum: number(degreeDays, 0) })}
        </span>
      </dd>
    </div>
  `;
  return html`
    <div class="dates">
      <svg aria-hidden="true">
        ${grid.map(
          (at) => html`
            <line class="rule" x1=${at} x2=${at} y1="0" y2="100%" />
          `,
        )}
        ${stroke("doubt", start.low, end.high)}
        ${start.date && end.date && stroke("spread", start.date, end.date)}
        ${stroke("half-doubt", half.low, half.high)}
        ${
          half.date &&
          html`
            <circle cx=${x(half.date)} cy="50%" r="5.5" />
          `
        }
      </svg>
      <dl>${milestones.map(text)}</dl>
      ${
        verdict === "sparse" &&
        html`
          <p class="hint">${t("sparse")}</p>
        `
      }
    </div>
  `;
}
