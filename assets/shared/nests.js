/** The words, marks and crops that stand for nests. */
import { pictureUrl, url } from "../lib/api.js";
import { day, dayAndYear, daysApart, dotted, yearOf } from "../lib/format.js";
import { html, useState } from "../lib/html.js";
import { Icon } from "../ui/icon.js";
import { t } from "./texts.js";

/** The size classes, smallest first. Only a four-size block's holes go by their names. */
export const SIZES = ["blackmasked", "resin", "leafcutter", "orchard"];
const LOOKS = ["sealed", "opened", "empty", "unconfirmed", "unclear"];
const MAX_DAYS_AS_ONE = 2;

const unbroken = (text) => text.replaceAll(" ", "\u00a0");

export const sizeName = (beeType) => t(`size.${beeType}`);
export const lookName = (look) => t(`look.${look}`);
export const nestName = (nest) =>
  nest.namedBySize
    ? `${sizeName(nest.beeType)} ${nest.nestIndex}`
    : t("hole", { number: nest.holeNumber });

export const broodTitle = (sealedOn) => t("brood", { date: dayAndYear(sealedOn) });

/** The one count in a line, or null for a hotel without holes. */
export function occupancy(totals) {
  if (!totals?.census.holes) return null;
  const { holes, sealed, unconfirmed, unclear } = totals.census;
  const line = dotted(t("count.sealed", { sealed, count: holes }), apart({ unconfirmed, unclear }));
  // No line begins with a dot.
  return line.replaceAll(" ·", "\u00a0·");
}

/** The holes that are counted neither as sealed nor as empty. */
export const apart = ({ unconfirmed, unclear }) =>
  dotted(
    unconfirmed > 0 && unbroken(t("count.unconfirmed", { count: unconfirmed })),
    unclear > 0 && unbroken(t("count.unclear", { count: unclear })),
  );

/** A change came `after` the day of one photo, and `by` that of the next. */
export const isRange = (after, by) => daysApart(after, by) > MAX_DAYS_AS_ONE;

/** The first and the last day of a period. Across New Year, both name their year. */
export const endsOf = (first, last) =>
  [first, last].map(yearOf(first) === yearOf(last) ? day : dayAndYear).map(unbroken);

/** "on 3 May", or "between 26 Apr and 3 May". */
export function whenText(after, by) {
  if (!isRange(after, by)) return t("when.on", { date: day(by) });
  const [from, to] = endsOf(after, by);
  return t("when.between", { from, to });
}

function polygon(corners, x, y, radius) {
  const points = Array.from({ length: corners }, (_, corner) => {
    const angle = (2 * Math.PI * corner) / corners;
    return `${x + radius * Math.sin(angle)} ${y - radius * Math.cos(angle)}`;
  });
  return `M${points.join("L")}z`;
}

/** The outline around a hole: a hexagon, a diamond if opened, a cross if removed, or a ring. */
export function outline(look, x, y, radius) {
  if (look === "removed")
    return [1, -1]
      .map((s) => `M${x - radius} ${y - s * radius}l${2 * radius} ${2 * s * radius}`)
      .join("");
  if (look === "sealed" || look === "unconfirmed") return polygon(6, x, y, radius * 1.15);
  if (look === "opened") return polygon(4, x, y, radius * 1.3);
  const arc = `a${radius} ${radius} 0 1 0`;
  return `M${x - radius} ${y}${arc} ${2 * radius} 0${arc} ${-2 * radius} 0`;
}

export function Mark({ look }) {
  return html`
    <svg class="mark" data-look=${look} viewBox="-8 -8 16 16" aria-hidden="true">
      <path d=${outline(look, 0, 0, 5.5)} />
    </svg>
  `;
}

/** Explains the marks that occur, and counts them. */
export function Legend({ frame: { census, holes } }) {
  const entries = LOOKS.map((look) => [look, census[look]]).filter(([, count]) => count > 0);
  const unseen = census.holes - holes.length;
  const notes = [
    ["count.guesses", holes.filter((hole) => hole.guess).length],
    ["count.tooSmall", holes.filter((hole) => hole.tooSmall).length],
  ].filter(([, count]) => count > 0);
  return html`
    <ul class="legend">
      ${entries.map(
        ([look, count]) => html`
          <li>
            <${Mark} look=${look} />
            ${lookName(look)}
            <strong>${count}</strong>
          </li>
        `,
      )}
      ${
        unseen > 0 &&
        html`
          <li>${t("count.unseen", { count: unseen })}</li>
        `
      }
    </ul>
    ${
      notes.length > 0 &&
      html`
        <p class="hint">${notes.map(([key, count]) => t(key, { count })).join(" ")}</p>
      `
    }
  `;
}

/** The station's crop of one hole. Its photo may have been deleted. */
export function Snip({ filename, alt = "" }) {
  const [failed, setFailed] = useState(null);
  const source = pictureUrl(url`/api/snips/${filename}`);
  if (!filename || failed === source)
    return html`
      <span class="snip"><${Icon} name="image" /></span>
    `;
  return html`
    <img class="snip" src=${source} alt=${alt} loading="lazy" onError=${() => setFailed(source)} />
  `;
}

export function BeforeAfter({ before, after, look }) {
  return html`
    <span class="before-after">
      ${
        before &&
        html`
          <${Snip} filename=${before} alt=${t("before")} />
          <${Icon} name="right" />
        `
      }
      <span class="marked-snip">
        <${Snip} filename=${after} alt=${t("after")} />
        <${Mark} look=${look} />
      </span>
    </span>
  `;
}
