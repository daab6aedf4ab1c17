// @ts-check
/** The review: crops that are sorted already. One taps the wrong ones, and confirms the rest. */
import { api } from "../../../lib/api.js";
import { useDraft } from "../../../lib/drafts.js";
import { day, dotted } from "../../../lib/format.js";
import { html, useEffect, useMemo, useRef, useState } from "../../../lib/html.js";
import { link } from "../../../lib/router.js";
import { mayEdit, viewer } from "../../../lib/session.js";
import { Mark, nestName } from "../../../shared/nests.js";
import { t as words } from "../../../shared/texts.js";
import { Button } from "../../../ui/button.js";
import { Dialog } from "../../../ui/dialog.js";
import { Card, Notice } from "../../../ui/layout.js";
import { askToLogIn } from "../../../ui/login.js";
import { Empty, Loaded } from "../../../ui/states.js";
import {
  answersOf,
  entriesOf,
  GROUPS,
  groupOf,
  isChanged,
  LOOKS,
  proposal,
  verdictsFor,
} from "./answers.js";
import { Crop, tilesOf } from "./crops.js";
import { reviewLink, useReviews } from "./offer.js";
import { t } from "./texts.js";

/**
 * @typedef {import("./answers.js").Item} Item
 * @typedef {import("./answers.js").Entry} Entry
 * @typedef {import("./answers.js").Step} Step
 * @typedef {import("./answers.js").Verdict} Verdict
 * @typedef {ReturnType<typeof tilesOf>} Tiles
 * @typedef {{ id: string, name: string }} Hotel
 */

/**
 * Of one `hotel`, or of all `hotels`. With `isQuiet`, it shows nothing while nothing waits.
 * @param {{ hotel?: Hotel, hotels?: Hotel[], isQuiet?: boolean }} props
 */
export function Review({ hotel, hotels, isQuiet }) {
  const reviews = useReviews(hotel?.id, true);
  const [kept, keep] = useDraft(`review ${hotel?.id ?? "of all"}`, reviewLink(hotel?.id));
  const [outcome, setOutcome] = useState(/** @type {Schema<"Reviewed"> | null} */ (null));

  /** @param {Entry[]} entries */
  async function confirm(entries) {
    setOutcome(await api.post("/api/nest-reviews", { answers: answersOf(entries) }));
    keep(null);
  }
  /** @param {Schema<"ReviewList">} list */
  function draw(list) {
    // The next sheet never takes this one's place by itself, where a second tap would confirm it.
    if (outcome)
      return html`
        <${Thanks} outcome=${outcome} left=${list.total} onMore=${() => setOutcome(null)} />
      `;
    if (list.total || kept)
      return html`
        <${Sheet} list=${list} hotels=${hotels} steps=${kept ?? []} ...${{ keep, confirm }} />
      `;
    return isQuiet
      ? null
      : html`
          <${Card}>
            <${Empty} icon="check" title=${t("none")} text=${tooSmallText(list) || t("noneText")} />
          <//>
        `;
  }
  return html`
    <${Loaded} of=${reviews}>${draw}<//>
  `;
}

/** @param {Schema<"ReviewList">} list */
const tooSmallText = ({ tooSmall }) => tooSmall > 0 && words("count.tooSmall", { count: tooSmall });

/** @param {{ outcome: Schema<"Reviewed">, left: number, onMore: () => void }} props */
function Thanks({ outcome: { saved, outdated }, left, onMore }) {
  const element = useRef(/** @type {HTMLElement | null} */ (null));
  useEffect(() => element.current?.focus(), []);
  const text = outdated ? t("outdated", { count: outdated }) : t("savedText");
  return html`
    <section class="card review-thanks" tabindex="-1" ref=${element}>
      <${Empty} icon="check" title=${t("saved", { count: saved })} text=${text}>
        ${
          left > 0 &&
          html`
            <${Button} onClick=${onMore}>${t("left", { count: left })}<//>
          `
        }
      <//>
    </section>
  `;
}

/**
 * @param {{ list: Schema<"ReviewList">, hotels?: Hotel[], steps: Step[],
 *   keep: (steps: Step[] | null) => void, confirm: (entries: Entry[]) => Promise<void> }} props
 */
function Sheet({ list, hotels, steps, keep, confirm }) {
  // What comes in meanwhile must not slip onto the sheet, to be confirmed unseen.
  const [shown, setShown] = useState(list.items);
  const [askedId, setAskedId] = useState("");
  const tiles = useMemo(() => tilesOf(entriesOf(shown, steps).map(({ item }) => item)), [shown]);
  const listed = new Set(list.items.map((item) => item.nestId));
  const stillListed = shown.filter((item) => listed.has(item.nestId));
  const entries = entriesOf(stillListed, steps);
  const arrived = list.items.length - stillListed.length;
  const asked = entries.find(({ item }) => item.nestId === askedId);

  /** @type {(verdict: Verdict, items: Item[]) => void} */
  const tell = (verdict, items) => keep([...steps, { verdict, items }]);
  const undo = () => keep(steps.length > 1 ? steps.slice(0, -1) : null);
  /** @param {KeyboardEvent} event */
  function onKey(event) {
    if (!asked && (event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z") undo();
  }
  /** @param {Verdict} verdict */
  function choose(verdict) {
    if (asked && verdict !== asked.verdict) tell(verdict, [asked.item]);
    setAskedId("");
  }
  const beyond = list.total - list.items.length;
  return html`
    <div class="stack review" onKeyDown=${onKey}>
      <${Instruction} />
      ${
        arrived > 0 &&
        html`
          <${Notice}>
            <div class="row spread">
              ${t("arrived", { count: arrived })}
              <${Button} kind="small" onClick=${() => setShown(list.items)}>${t("showArrived")}<//>
            </div>
          <//>
        `
      }
      ${GROUPS.map(
        (group) => html`
          <${Group}
            key=${group}
            entries=${entries.filter(({ item }) => groupOf(item) === group)}
            onAsk=${setAskedId}
            ...${{ group, hotels, tiles, tell }}
          />
        `,
      )}
      <p class="hint">${beyond > 0 && t("beyond", { count: beyond })} ${tooSmallText(list)}</p>
      ${
        mayEdit() &&
        html`
          <${Confirmation}
            entries=${entries}
            undo=${steps.length ? undo : null}
            confirm=${confirm}
          />
        `
      }
      ${
        asked &&
        html`
          <${Choices} entry=${asked} onClose=${() => setAskedId("")} ...${{ tiles, choose }} />
        `
      }
    </div>
  `;
}

function Instruction() {
  if (viewer())
    return html`
      <p>${t(mayEdit() ? "how" : "editorsOnly")}</p>
    `;
  return html`
    <div><${Button} icon="key" onClick=${askToLogIn}>${t("logIn")}<//></div>
  `;
}

/**
 * @param {{ group: import("./answers.js").Group, entries: Entry[], hotels?: Hotel[], tiles: Tiles,
 *   tell: (verdict: Verdict, items: Item[]) => void, onAsk: (nestId: string) => void }} props
 */
function Group({ group, entries, hotels, tiles, tell, onAsk }) {
  if (!entries.length) return null;
  const rest = entries.filter((entry) => !isChanged(entry)).map(({ item }) => item);
  const forRest = group === "uncertain" ? "empty" : "skip";
  const title = html`
    <${Mark} look=${LOOKS[proposal(group)]} />
    ${t(`group.${group}`)}${" "}
    <span class="count">${entries.length}</span>
  `;
  const ofHotel = (/** @type {Hotel | undefined} */ hotel) => {
    const own = entries.filter(({ item }) => !hotel || item.moduleId === hotel.id);
    return html`
      <${Grid} key=${hotel?.id} name=${hotel?.name} entries=${own} ...${{ tiles, onAsk }} />
    `;
  };
  return html`
    <${Card} class="review-group" title=${title} hint=${t(`group.${group}.hint`)}>
      ${hotels && hotels.length > 1 ? hotels.map(ofHotel) : ofHotel(undefined)}
      ${
        mayEdit() &&
        html`
          <div>
            <${Button}
              kind="small"
              aria-disabled=${!rest.length}
              onClick=${() => rest.length && tell(forRest, rest)}
            >
              ${t(`rest.${forRest}`)}
            <//>
          </div>
        `
      }
    <//>
  `;
}

/**
 * It is one stop for the Tab key, and the arrow keys move within it.
 * @param {{ name?: string, entries: Entry[], tiles: Tiles, onAsk: (nestId: string) => void }} props
 */
function Grid({ name, entries, tiles, onAsk }) {
  const [focused, setFocused] = useState(0);
  if (!entries.length) return null;

  /** @param {KeyboardEvent & { currentTarget: HTMLElement }} event */
  function move(event) {
    const buttons = [...event.currentTarget.querySelectorAll("button")];
    const columns = getComputedStyle(event.currentTarget).gridTemplateColumns.split(" ").length;
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    if (!step || event.altKey) return;
    event.preventDefault();
    const from = buttons.indexOf(/** @type {HTMLButtonElement} */ (event.target));
    buttons[Math.max(0, Math.min(buttons.length - 1, from + step))].focus();
  }
  /** @type {(entry: Entry, at: number) => unknown} */
  const tile = ({ item, verdict }, at) => html`
    <li key=${item.nestId}>
      <button
        type="button"
        aria-haspopup="dialog"
        aria-label="${nestName(item)}: ${t(`verdict.${verdict}`)}"
        tabindex=${at === Math.min(focused, entries.length - 1) ? 0 : -1}
        data-changed=${isChanged({ item, verdict }) ? verdict : null}
        onFocus=${() => setFocused(at)}
        onClick=${() => onAsk(item.nestId)}
      >
        <span class="crops">
          ${photosOf(item).map(
            ({ filename }) => html`
              <${Crop} tile=${tiles(filename, item.nestId)} />
            `,
          )}
        </span>
        <span class="caption">
          <${Mark} look=${LOOKS[verdict]} />
          <span>${isChanged({ item, verdict }) ? t(`verdict.${verdict}`) : nestName(item)}</span>
        </span>
      </button>
    </li>
  `;
  const isSingle = entries.every(({ item }) => photosOf(item).length === 1);
  return html`
    ${
      name &&
      html`
        <h3>${name}</h3>
      `
    }
    <ul class="review-grid" data-single=${isSingle || null} onKeyDown=${move}>
      ${entries.map(tile)}
    </ul>
  `;
}

/** @param {Item} item */
const photosOf = ({ beforeFilename, beforeDate, filename, date }) => [
  ...(beforeFilename ? [{ filename: beforeFilename, date: beforeDate }] : []),
  { filename, date },
];

/**
 * @param {{ entry: Entry, tiles: Tiles, choose: (verdict: Verdict) => void, onClose: () => void }} props
 */
function Choices({ entry: { item, verdict }, tiles, choose, onClose }) {
  const choice = (/** @type {Verdict} */ one) => html`
    <${Button} aria-pressed=${one === verdict} onClick=${() => choose(one)}>
      <${Mark} look=${LOOKS[one]} />
      ${t.or(`choice.${groupOf(item)}.${one}`, t(`choice.${one}`))}
    <//>
  `;
  const address = link(["hotel", item.moduleId], { photo: item.captureId, nest: item.nestId });
  return html`
    <${Dialog} title=${nestName(item)} subtitle=${mayEdit() && t("whatIsTrue")} onClose=${onClose}>
      <div class="crops large">
        ${photosOf(item).map(
          ({ filename, date }) => html`
            <figure>
              <${Crop} tile=${tiles(filename, item.nestId)} />
              <figcaption class="hint">${day(date)}</figcaption>
            </figure>
          `,
        )}
      </div>
      <div class="review-choices">${mayEdit() && verdictsFor(item).map(choice)}</div>
      <a href=${address}>${t("history")}</a>
    <//>
  `;
}

/**
 * @param {{ entries: Entry[], undo: (() => void) | null,
 *   confirm: (entries: Entry[]) => Promise<void> }} props
 */
function Confirmation({ entries, undo, confirm }) {
  const count = answersOf(entries).length;
  const changed = entries.filter((entry) => isChanged(entry) && entry.verdict !== "skip").length;
  const skipped = entries.length - count;
  return html`
    <div class="review-confirmation">
      <${Button} kind="terse" icon="undo" aria-disabled=${!undo} onClick=${undo}>${t("undo")}<//>
      <p class="hint" role="status">
        ${dotted(
          changed > 0 && t("changed", { count: changed }),
          skipped > 0 && t("skipped", { count: skipped }),
        )}
      </p>
      <${Button} kind="primary" icon="check" disabled=${!count} onClick=${() => confirm(entries)}>
        ${t("confirm", { count })}
      <//>
    </div>
  `;
}
