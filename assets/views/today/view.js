import { api } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { DAY_MS, day, dotted, isoDay, longDay, time, yearOf } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { link } from "../../lib/router.js";
import { mayEdit, viewer } from "../../lib/session.js";
import { timeZone } from "../../lib/zone.js";
import { isHotel, useSubjects } from "../../shared/devices.js";
import { apart, isRange } from "../../shared/nests.js";
import { Welcome } from "../../shared/welcome.js";
import { Button } from "../../ui/button.js";
import { Page } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { Attention } from "./attention.js";
import { Conditions } from "./conditions.js";
import { Lately } from "./lately.js";
import { LatestPhoto } from "./latest-photo.js";
import { Outlook } from "./outlook.js";
import { t } from "./texts.js";
import { UnsavedPhotos } from "./unsaved-photos.js";

const MAX_CHANGES = 300;
// A hotel goes out of sight without any event.
const REREAD_EVERY_S = 3600;
// A hotel whose latest photo is this much older than another's has no news.
const ROUND_MS = 31 * DAY_MS;

export default function Today({ query }) {
  const devices = useSubjects();
  const draw = (all) =>
    all.some(isHotel)
      ? html`
          <${Overview} devices=${all} query=${query} />
        `
      : html`
          <${FirstDay} devices=${all} />
        `;
  return html`
    <${Loaded} of=${devices}>${draw}<//>
  `;
}

function FirstDay({ devices }) {
  return html`
    <${Page} title=${t("welcome")} subtitle=${t("welcomeText")}>
      <${Attention} />
      <${Welcome} />
      ${
        devices.length > 0 &&
        html`
          <${Conditions} devices=${devices} />
        `
      }
    <//>
  `;
}

async function readNews() {
  const year = yearOf(Date.now());
  const [{ changes }, seasons, sightings] = await Promise.all([
    api.get("/api/nest-changes", { limit: MAX_CHANGES }),
    api.get("/api/seasons", { year }),
    api.get("/api/sightings"),
  ]);
  return { changes, seasons, sightings: sightings.hotels };
}

function Overview({ devices, query }) {
  const news = useData(readNews, { on: NEST_EVENTS, everyS: REREAD_EVERY_S });
  const draw = ({ changes, seasons, sightings }) => html`
    <${Summary} changes=${changes} seasons=${seasons} sightings=${sightings} />
    <${Attention} />
    <${UnsavedPhotos} />
    <${Outlook} hasOneHotel=${hotels.length === 1} />
    <div class="today-columns">
      <${Lately} changes=${changes} devices=${devices} />
      <${LatestPhoto}
        hotels=${hotels}
        seasons=${seasons}
        chosen=${query.hotel ?? changes[0]?.moduleId}
      />
      <${Conditions} devices=${devices} />
    </div>
  `;
  const hotels = devices.filter(isHotel);
  const adding = link(hotels.length === 1 ? ["add", hotels[0].id] : ["add"]);
  const actions =
    (mayEdit() || !viewer()) &&
    html`
      <${Button} kind="primary terse" icon="camera" href=${adding}>${t("addPhotos")}<//>
    `;
  return html`
    <${Page}
      title=${t("title")}
      subtitle=${dotted(longDay(Date.now()), stationTime())}
      actions=${actions}
    >
      <${Loaded} of=${news}>${draw}<//>
    <//>
  `;
}

/** Only for a visitor whose own clock shows another time. */
function stationTime() {
  const shown = (zone) => new Date().toLocaleString("en", { timeZone: zone });
  return shown(timeZone()) !== shown() && t("stationTime", { time: time(Date.now()) });
}

/** No change means a quiet week only where the hotels could be seen. */
function outOfSight(sightings, weekStart) {
  const seen = sightings.filter((hotel) => hotel.lastClearAt);
  if (!seen.length) return t("week.noHoles");
  const isUnseen = ({ overdue, lastClearAt }) =>
    overdue || (lastClearAt && isoDay(lastClearAt) < weekStart);
  if (seen.every(isUnseen)) {
    const last = Math.max(...seen.map((hotel) => Date.parse(hotel.lastClearAt)));
    return t("week.unseen", { date: day(last) });
  }
  const count = sightings.filter(isUnseen).length;
  return count ? t("week.partlyUnseen", { count }) : null;
}

/** What these changes amount to, or null if there are none. */
function summaryOf(changes, weekStart) {
  const confirmed = changes.filter((change) => change.confirmed);
  const [sealed, opened] = ["sealed", "opened"].map(
    (kind) => confirmed.filter((change) => change.kind === kind).length,
  );
  // A change that this week's photo shows is as old as the photo before may be.
  const [date] = confirmed
    .filter((change) => isRange(change.lastSeenOtherwise, change.date) || change.date < weekStart)
    .map((change) => change.lastSeenOtherwise)
    .filter((after) => after < weekStart)
    .sort();
  const period = date ? "since" : "week";
  if (sealed && opened) return t(`${period}.both`, { count: sealed, opened, date: day(date) });
  if (sealed) return t(`${period}.sealed`, { count: sealed, date: day(date) });
  if (opened) return t(`${period}.opened`, { count: opened, date: day(date) });
  return changes.length ? t("week.unconfirmed", { count: changes.length }) : null;
}

/** A change is news when it is first seen, and again when a much later photo confirms it. */
const isThisWeeks = ({ date, confirmedOn }, weekStart) =>
  date >= weekStart || (confirmedOn >= weekStart && isRange(date, confirmedOn));

/** What each hotel's latest photo showed, however long ago the last round of photos was. */
function latestNews(changes, sightings, weekStart) {
  const seen = sightings.filter((hotel) => hotel.lastClearAt && !hotel.overdue);
  const newest = Math.max(...seen.map((hotel) => Date.parse(hotel.lastClearAt)));
  const round = seen.filter((hotel) => newest - Date.parse(hotel.lastClearAt) < ROUND_MS);
  const dayOf = new Map(round.map((hotel) => [hotel.moduleId, isoDay(hotel.lastClearAt)]));
  const shown = changes.filter((one) => (one.confirmedOn ?? one.date) >= dayOf.get(one.moduleId));
  if (!shown.length) return null;
  const last = shown.map((one) => dayOf.get(one.moduleId)).sort();
  return t("latestPhoto", { date: day(last.at(-1)), news: summaryOf(shown, weekStart) });
}

function headline(changes, totals, sightings) {
  const weekStart = isoDay(Date.now() - 6 * DAY_MS);
  const recent = changes.filter((change) => isThisWeeks(change, weekStart));
  const told = summaryOf(recent, weekStart) ?? latestNews(changes, sightings, weekStart);
  if (told) return told;
  if (!totals.nests) return t("week.noHoles");
  return outOfSight(sightings, weekStart) ?? unchanged(totals.census, changes);
}

function unchanged({ sealed, unconfirmed, unclear }, changes) {
  if (!sealed) return unconfirmed + unclear ? t("week.noneSure") : t("week.empty");
  return t(changes.length ? "week.resting" : "week.found", { count: sealed });
}

function Summary({ changes, sightings, seasons: { year, totals } }) {
  const figures = [
    [t("total.sealings", { year }), totals.sealings],
    [t("total.openings", { year }), totals.openings],
    [
      t("total.occupied"),
      html`
        ${totals.census.sealed}
        <small>${` / ${totals.nests}`}</small>
      `,
    ],
  ];
  return html`
    <section class="summary">
      <p class="headline">${headline(changes, totals, sightings)}</p>
      <dl>
        ${figures.map(
          ([label, value]) => html`
            <div>
              <dt>${label}</dt>
              <dd class="figure">${value}</dd>
            </div>
          `,
        )}
      </dl>
      ${
        apart(totals.census) &&
        html`
          <p class="apart">${t("total.apart", { holes: apart(totals.census) })}</p>
        `
      }
    </section>
  `;
}
