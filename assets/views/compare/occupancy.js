/** The share of holes that are sealed, over the calendar or over degree days: a line a season. */
import { DAY_MS, number } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { locale } from "../../lib/i18n.js";
import { Ticks } from "../../shared/seasons/timings.js";
import {
  along,
  calendarAxis,
  calendarDay,
  MATERIALS,
  materialName,
  placeInYear,
} from "../../shared/seasons/words.js";
import { t } from "./texts.js";

// With more photos than this, their dots would run together.
const MAX_DOTS = 40;
const DASHES = [null, "7 4", "2 3"];

const percent = (share) => share.toLocaleString(locale(), { style: "percent" });

/** Round steps from zero to the first past `highest`. */
function steps(highest, sizes) {
  const size = sizes.find((one) => highest / one <= 6) ?? sizes.at(-1);
  return Array.from({ length: Math.max(1, Math.ceil(highest / size)) + 1 }, (_, n) => n * size);
}

function degreeDayAxis(places) {
  const sums = steps(Math.max(...places), [10, 25, 50, 100, 250, 500, 1000, 2500]);
  return { from: 0, to: sums.at(-1), ticks: sums.slice(0, -1).map((sum) => [sum, number(sum)]) };
}

/** Pairs of a place on the axis and a share. Without a plug, all count. */
function pointsOf({ dates, degreeDays, holes, sealed }, byDegreeDays, plug) {
  const counts = plug ? [sealed[plug] ?? []] : Object.values(sealed);
  const sealedOn = (at) => counts.reduce((total, ofPlug) => total + (ofPlug[at] ?? 0), 0);
  return dates
    .map((date, at) => [
      byDegreeDays ? degreeDays[at] : placeInYear(date),
      sealedOn(at) / holes[at],
    ])
    .filter(([place, share]) => place !== null && Number.isFinite(share));
}

/** On the line between the photos around that place. */
function shareAt(points, place) {
  const next = points.findIndex(([at]) => at >= place);
  if (next < 0 || place < points[0][0]) return null;
  const [[x0, y0], [x1, y1]] = [points[Math.max(0, next - 1)], points[next]];
  return x1 === x0 ? y1 : y0 + ((y1 - y0) * (place - x0)) / (x1 - x0);
}

export function Occupancy({ seasons, byDegreeDays, byPlug }) {
  const [pointer, setPointer] = useState(null);
  const occurs = (plug) => seasons.some((season) => season.occupancy.sealed[plug]);
  const plugs = byPlug && MATERIALS.some(occurs) ? MATERIALS.filter(occurs) : [null];
  const panels = plugs.map((plug) => ({
    plug,
    lines: seasons.map((one) => ({ ...one, points: pointsOf(one.occupancy, byDegreeDays, plug) })),
  }));
  const points = panels.flatMap(({ lines }) => lines.flatMap((line) => line.points));
  if (!points.length) return null;
  const extreme = (pick, part) =>
    points.reduce((most, one) => pick(most, one[part]), points[0][part]);
  const axis = (byDegreeDays ? degreeDayAxis : calendarAxis)([
    extreme(Math.min, 0),
    extreme(Math.max, 0),
  ]);
  const shares = steps(100 * extreme(Math.max, 1), [2, 5, 10, 20]).map((step) => step / 100);
  const place = pointer && Math.round(axis.from + pointer.way * (axis.to - axis.from));
  const pointed = panels.find(({ plug }) => plug === pointer?.plug);

  const key = (line) => {
    const share = pointed ? shareAt(line.points, place) : null;
    return html`
      <li key=${line.key} data-line=${line.line}>
        <svg class="line-key" aria-hidden="true">
          <path class="season-line" d="M0 4H26" stroke-dasharray=${DASHES[line.dash]} />
        </svg>
        ${line.title}
        <strong>${share !== null && percent(share)}</strong>
      </li>
    `;
  };
  const placeText = () =>
    byDegreeDays
      ? t("atDegreeDays", { sum: number(place) })
      : calendarDay(Date.parse("2000") + place * DAY_MS);
  return html`
    <div class=${panels.length > 1 ? "grid several" : "stack"}>
      ${panels.map(
        (panel) => html`
          <${Panel}
            key=${panel.plug}
            ...${panel}
            axis=${axis}
            shares=${shares}
            pointer=${pointer}
            onPoint=${setPointer}
          />
        `,
      )}
    </div>
    <ul class="legend occupancy-key">
      ${(pointed ?? panels[0]).lines.filter((line) => line.points.length > 0).map(key)}
    </ul>
    <p class="hint">
      ${pointed ? placeText() : t(byDegreeDays ? "axis.warmthText" : "axis.calendarText", { base: number(seasons[0].weather.baseC) })}
    </p>
  `;
}

function Panel({ plug, lines, axis, shares, pointer, onPoint }) {
  const y = (share) => 100 - (100 * share) / shares.at(-1);
  const draw = ({ key, line, dash, points }) => {
    const corners = points.map(([place, share]) => `${along(axis, place)} ${y(share)}`);
    return html`
      <g key=${key} data-line=${line}>
        <path class="season-line" d="M${corners.join("L")}" stroke-dasharray=${DASHES[dash]} />
        ${
          corners.length <= MAX_DOTS &&
          html`
            <path class="season-line photos" d=${corners.map((at) => `M${at}h0`).join("")} />
          `
        }
      </g>
    `;
  };
  function point({ clientX, currentTarget }) {
    const { left, width } = currentTarget.getBoundingClientRect();
    onPoint({ plug, way: Math.max(0, Math.min(1, (clientX - left) / width)) });
  }
  const drawn = lines.filter(({ points }) => points.length > 0);
  const highest = ({ title, points }) =>
    t("highest", { season: title, share: percent(Math.max(...points.map(([, share]) => share))) });
  return html`
    <figure class="occupancy">
      ${
        plug &&
        html`
          <figcaption>${materialName(plug)}</figcaption>
        `
      }
      <div class="shares" aria-hidden="true">
        ${shares.map(
          (share) => html`
            <span>${percent(share)}</span>
          `,
        )}
      </div>
      <svg
        viewBox="0 0 100 100"
        preserveAspectRatio="none"
        role="img"
        aria-label=${drawn.map(highest).join("; ")}
        onPointerMove=${point}
        onPointerDown=${point}
        onPointerLeave=${(event) => event.pointerType === "mouse" && onPoint(null)}
      >
        <path class="rule" d=${shares.map((share) => `M0 ${y(share)}H100`).join("")} />
        ${drawn.map(draw)}
        ${
          pointer &&
          html`
            <path class="pointer" d="M${100 * pointer.way} 0V100" />
          `
        }
      </svg>
      <${Ticks} axis=${axis} />
    </figure>
  `;
}
