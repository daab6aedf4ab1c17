/** The hotel or one of its parts on one day, and the time-lapse that moves through the days. */
import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { day, dotted, toDate } from "../../lib/format.js";
import { html, useEffect, useState } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { go, linkWith, setQuery } from "../../lib/router.js";
import { mayEdit, viewer } from "../../lib/session.js";
import { MarkedPhoto, readFrame, SnipGrid, takenText } from "../../shared/frames.js";
import { endsOf, Legend } from "../../shared/nests.js";
import { PhotoDrop } from "../../shared/photo-drop.js";
import { Button } from "../../ui/button.js";
import { Card, Notice } from "../../ui/layout.js";
import { askToLogIn } from "../../ui/login.js";
import { Empty, Loaded } from "../../ui/states.js";
import { Zoomable } from "../../ui/zoomable.js";
import { Editor } from "./correcting/editor.js";
import { LayoutTools } from "./layout-tools.js";
import { needsOverview, Parts, partName, useParts } from "./parts/list.js";
import { SaveTimeLapse } from "./report/buttons.js";
import { t } from "./texts.js";

// As many as the station follows in one part.
const MAX_HOLES = 2000;

const PLAY_STEP_MS = 280;
const SETTLE_MS = 500;

export function Nests(props) {
  const draw = (parts) => html`
    <${Days} parts=${parts} ...${props} />
  `;
  return html`
    <${Loaded} of=${useParts(props.hotel.id)}>${draw}<//>
  `;
}

/** The part whose photos the slider keeps to. Parts that followed each other share one slider. */
function partToFollow({ layouts }, query) {
  const chosen = layouts.find(({ id }) => id === Number(query.part));
  if (chosen) return chosen;
  const byTime = layouts.toSorted(
    (one, other) => toDate(other.lastSeenAt) - toDate(one.lastSeenAt),
  );
  const hanging = byTime.filter((part) => part.current);
  if (hanging.length < 2 && hanging[0] === byTime[0]) return undefined;
  return query.photo
    ? hanging.find(({ captureIds }) => captureIds.includes(Number(query.photo)))
    : hanging[0];
}

function Days({ hotel, season, parts, query, onShowsPast }) {
  const part = partToFollow(parts, query);
  const read = async () =>
    (await api.get(url`/api/modules/${hotel.id}/frames`, { daily: true, layoutId: part?.id }))
      .frames;
  const days = useData(read, { deps: [part?.id], on: NEST_EVENTS, keep: true });
  const draw = (frames) =>
    frames.length
      ? html`
          <${TimeLapse}
            hotel=${hotel}
            season=${season}
            parts=${parts}
            part=${part}
            days=${frames}
            query=${query}
            onShowsPast=${onShowsPast}
          />
        `
      : html`
          <${Card} title=${t("noPhoto")} hint=${t("noPhotoHint")}>
            <${PhotoDrop} hotel=${hotel} />
          <//>
        `;
  return html`
    <${Loaded} of=${days}>${draw}<//>
  `;
}

/** The address outlasts the login, so the editor opens after it. */
function logInToCorrect() {
  setQuery({ correct: 1 });
  askToLogIn();
}

/** Where a photo is on the slider. One that is not its day's best stands at that day. */
function placeOf(wanted, frame, days) {
  if (!wanted) return days.length - 1;
  const exact = days.findIndex(({ captureId }) => captureId === Number(wanted));
  return exact >= 0
    ? exact
    : days.findLastIndex(({ date }, index) => date <= frame.date || index === 0);
}

function TimeLapse({ hotel, season, parts, part, days, query, onShowsPast }) {
  const wanted = query.photo;
  // While the slider moves, the address stays: browsers limit how often it may change.
  const [scrubbed, setScrubbed] = useState(null);
  const newest = part?.captureIds[0] ?? (parts.layouts.length ? "latest" : days.at(-1).captureId);
  const captureId = scrubbed === null ? (wanted ?? newest) : days[scrubbed].captureId;
  const shown = useData(() => readFrame(hotel.id, captureId), {
    deps: [captureId],
    on: NEST_EVENTS,
    keep: true,
  });

  useEffect(() => {
    if (scrubbed === null) return;
    const timer = setTimeout(() => {
      setQuery({ photo: scrubbed === days.length - 1 ? null : captureId });
      setScrubbed(null);
    }, SETTLE_MS);
    return () => clearTimeout(timer);
  }, [scrubbed]);

  const latest = parts.layouts.flatMap((one) => (one.current ? one.captureIds : []));
  const showsPast = ![newest, days.at(-1).captureId, ...latest]
    .map(String)
    .includes(String(captureId));
  useEffect(() => {
    onShowsPast(showsPast);
    return () => onShowsPast(false);
  }, [showsPast]);

  const hrefOf = (hole) => linkWith({ nest: hole.nestId });
  const draw = (frame) => {
    const { holes } = frame;
    const mayCorrect = mayEdit() && Boolean(frame.photo);
    const index = scrubbed ?? placeOf(wanted, frame, days);
    const isPast = index < days.length - 1;
    const isShown = captureId === "latest" || frame.captureId === Number(captureId);
    const inView = parts.layouts.filter(({ id }) => holes.some((hole) => hole.layoutId === id));
    const names = parts.layouts.length > 1 && inView.map(partName).join(", ");
    const overview = html`
      <${Parts} moduleId=${hotel.id} parts=${parts} shownId=${frame.captureId} />
    `;
    return html`
      ${needsOverview(parts) && overview}
      <div class="split">
        <${Card}
          class="stack stage"
          title=${dotted(names, takenText(frame))}
          actions=${
            (mayCorrect || (!viewer() && frame.photo)) &&
            html`
              <${Button}
                kind=${holes.length ? "small" : "small primary"}
                icon="edit"
                ...${viewer() ? { href: linkWith({ correct: 1 }) } : { onClick: logInToCorrect }}
              >
                ${holes.length ? t("correct") : t("markHoles")}
              <//>
            `
          }
        >
          <${MarkedPhoto} frame=${frame} stage=${Zoomable} onTap=${(hole) => go(hrefOf(hole))} />
          ${
            days.length > 1 &&
            html`
              <${Slider}
                hotel=${hotel}
                days=${days}
                changes=${season.changes}
                index=${index}
                isShown=${isShown}
                onMove=${setScrubbed}
              />
            `
          }
          ${
            frame.layoutId === null &&
            html`
              <${Notice} tone="warn">
                ${frame.unplaced ? t("unplaced") : t("noHoles")}${" "}
                ${mayCorrect && !frame.unplaced && (season.layouts.length ? t("markAsNew") : t("markYourself"))}
              <//>
            `
          }
          ${
            frame.quality !== "good" &&
            html`
              <${Notice}>${t(`quality.${frame.quality}`)}<//>
            `
          }
          ${
            frame.census.holes >= MAX_HOLES &&
            html`
              <${Notice} tone="warn">${t("isFull")}<//>
            `
          }
        <//>
        <div class="stack loose">
          ${
            holes.length > 0 &&
            html`
              <${Card}
                class="stack"
                title=${isPast ? t("nestsOn", { date: day(frame.date) }) : t("tab.nests")}
                hint=${holes[0].namedBySize ? t("nestsHintBlock") : t("nestsHint")}
              >
                <${Legend} frame=${frame} />
                <${SnipGrid} frame=${frame} holes=${holes} hrefOf=${hrefOf} />
              <//>
            `
          }
          ${
            mayEdit() &&
            html`
              ${parts.layouts.length > 0 && !needsOverview(parts) && overview}
              <${LayoutTools}
                season=${season}
                parts=${parts.layouts}
                part=${inView.includes(part) ? part : inView.find(({ id }) => id === frame.layoutId)}
                frame=${frame}
              />
            `
          }
        </div>
        ${
          query.correct &&
          mayCorrect &&
          isShown &&
          html`
            <${Editor}
              key=${frame.captureId}
              hotel=${hotel}
              frame=${frame}
              hasPast=${index > 0}
              onClose=${() => setQuery({ correct: null })}
            />
          `
        }
      </div>
    `;
  };
  if (wanted && shown.error?.status === 404) {
    return html`
      <${Empty} icon="clock" title=${t("unread")} text=${t("unreadText")}>
        <${Button} href=${linkWith({ photo: null })}>${t("showNewest")}<//>
      <//>
    `;
  }
  return html`
    <${Loaded} of=${shown}>${draw}<//>
  `;
}

function Slider({ hotel, days, changes, index, isShown, onMove }) {
  const [isPlaying, setPlaying] = useState(false);
  const last = days.length - 1;
  const [from, to] = endsOf(days[0].date, days[last].date);

  function toggle() {
    if (!isPlaying && index === last) onMove(0);
    setPlaying(!isPlaying);
  }
  // The next day waits for this one's photo, so a slow connection skips nothing.
  useEffect(() => {
    if (!isPlaying || !isShown) return;
    const timer = setTimeout(() => (index < last ? onMove(index + 1) : toggle()), PLAY_STEP_MS);
    return () => clearTimeout(timer);
  }, [isPlaying, isShown, index]);

  const tick = ({ date, kind }) => {
    const place = days.findIndex((one) => one.date === date);
    return (
      place >= 0 &&
      html`
        <i class=${kind} style=${{ left: `${(100 * place) / last}%` }} />
      `
    );
  };
  return html`
    <div class="time-lapse">
      <${Button}
        icon=${isPlaying ? "pause" : "play"}
        label=${isPlaying ? t("pause") : t("play")}
        onClick=${toggle}
      />
      <div>
        <div class="ticks">${changes.map(tick)}</div>
        <input
          type="range"
          max=${last}
          value=${index}
          aria-label=${t("timeLapse")}
          aria-valuetext=${day(days[index].date)}
          onInput=${({ target }) => onMove(target.valueAsNumber)}
        />
        <div class="row spread hint">
          <span>${from}</span>
          <span>${to}</span>
        </div>
      </div>
      <${SaveTimeLapse} hotel=${hotel} />
    </div>
  `;
}
