/** A bar for each nest from its sealing to its opening. What lies between two photos is hatched. */
import { day, daysApart, month, toDate } from "../../lib/format.js";
import { classes, html } from "../../lib/html.js";
import { linkWith } from "../../lib/router.js";
import { apart, isRange, lookName, Mark, nestName, whenText } from "../../shared/nests.js";
import { Empty } from "../../ui/states.js";
import { t } from "./texts.js";

const MAX_MONTH_LABELS = 12;
const MAX_NARROW_LETTERS = 24;

/** Whole months around the days. `at(date)` is a place on it, in percent. */
function timeAxis(first, last) {
  const monthNumber = (date) => 12 * date.slice(0, 4) + Number(date.slice(5, 7)) - 1;
  const startOf = (number) => new Date(Date.UTC(0, number - 12 * 1900)).toISOString().slice(0, 10);
  const [from, to] = [monthNumber(first), monthNumber(last) + 1];
  const [start, end] = [toDate(startOf(from)), toDate(startOf(to))];
  const at = (date) => Math.max(0, Math.min(100, (100 * (toDate(date) - start)) / (end - start)));
  const months = Array.from({ length: to - from }, (_, offset) => startOf(from + offset));
  // With their years, the labels are longer.
  const years = last.slice(0, 4) - first.slice(0, 4) + 1;
  const every = Math.ceil(months.length / (years > 1 ? MAX_MONTH_LABELS / 1.5 : MAX_MONTH_LABELS));
  return {
    at,
    months: months.filter((_, index) => index % every === 0 && index + every <= months.length),
  };
}

function spanText({ sealedAfter, sealedOn, openedAfter, openedOn, foundSealed }) {
  const sealed = foundSealed
    ? t("span.found", { date: day(sealedOn) })
    : t("span.sealed", { when: whenText(sealedAfter, sealedOn) });
  if (!openedOn) return sealed;
  const opened = t("span.opened", { when: whenText(openedAfter, openedOn) });
  if (foundSealed || isRange(sealedAfter, sealedOn) || isRange(openedAfter, openedOn))
    return `${sealed}, ${opened}`;
  return `${sealed}, ${opened} ${t("span.after", { count: daysApart(sealedOn, openedOn) })}`;
}

export function SpanChart({ nests, holes, first, last }) {
  const { at, months } = timeAxis(first, last);
  const isOlder = (span) => span.foundSealed || span.sealedOn < first;
  const hasOpened = (span) => span.openedOn !== null && span.openedOn <= last;
  const sealingIsRange = (span) => !isOlder(span) && isRange(span.sealedAfter, span.sealedOn);
  const openingIsRange = (span) => hasOpened(span) && isRange(span.openedAfter, span.openedOn);
  const used = nests
    .filter((nest) => nest.spans.length > 0)
    .sort(
      (one, other) =>
        one.spans[0].sealedOn.localeCompare(other.spans[0].sealedOn) ||
        one.holeNumber - other.holeNumber,
    );
  if (!used.length)
    return html`
      <${Empty} icon="hotel" title=${t("season.noSealing")} />
    `;

  const piece = (kind, from, to, mark) => html`
    <span class="span ${kind}" style=${{ left: `${at(from)}%`, width: `${at(to) - at(from)}%` }}>
      ${
        mark &&
        html`
          <${Mark} look=${mark} />
        `
      }
    </span>
  `;
  function bar(span) {
    const isVague = openingIsRange(span);
    const end = hasOpened(span) ? span[isVague ? "openedAfter" : "openedOn"] : last;
    const mark = hasOpened(span) && !isVague && "opened";
    return [
      sealingIsRange(span) && piece("range", span.sealedAfter, span.sealedOn),
      isVague && piece("range opening", span.openedAfter, span.openedOn),
      piece(isOlder(span) ? "older" : "", span.sealedOn, end, mark),
    ];
  }
  function row(nest) {
    const story = `${nestName(nest)}: ${nest.spans.map(spanText).join("; ")}`;
    return html`
      <li key=${nest.nestId}>
        <a href=${linkWith({ nest: nest.nestId })} aria-label=${story} title=${story}>
          <span>${nestName(nest)}</span>
          <span class="track">${nest.spans.map(bar)}</span>
        </a>
      </li>
    `;
  }
  const spans = used.flatMap((nest) => nest.spans);
  const swatch = (kind) => html`
    <span class="span ${kind}" />
  `;
  const diamond = html`
    <${Mark} look="opened" />
  `;
  const doubtful = apart(holes);
  const legend = [
    [true, swatch(""), lookName("sealed")],
    [spans.some(isOlder), swatch("older"), t("season.older")],
    [spans.some(sealingIsRange), swatch("range"), t("season.sealedBetween")],
    [spans.some((span) => hasOpened(span) && !openingIsRange(span)), diamond, lookName("opened")],
    [spans.some(openingIsRange), swatch("range opening"), t("season.openedBetween")],
    [holes.stayedEmpty > 0, null, t("season.unused", { count: holes.stayedEmpty })],
    [doubtful, null, doubtful],
  ].filter(([occurs]) => occurs);
  const label = (start) =>
    first.slice(0, 4) === last.slice(0, 4)
      ? month(start)
      : `${month(start)}\u00a0’${start.slice(2, 4)}`;
  return html`
    <div class="stack">
      <ul class="legend">
        ${legend.map(
          ([, sign, text]) => html`
            <li>${sign}${text}</li>
          `,
        )}
      </ul>
      <div
        class=${classes(
          "span-chart",
          months.length * label(first).length > MAX_NARROW_LETTERS && "crowded",
          used.some((nest) => nest.namedBySize) && "long-names",
        )}
      >
        <div class="months" aria-hidden="true">
          ${months.map(
            (start) => html`
              <span style=${{ left: `${at(start)}%` }}>
                <span>${label(start)}</span>
              </span>
            `,
          )}
        </div>
        <ul>
          ${used.map(row)}
        </ul>
      </div>
    </div>
  `;
}
