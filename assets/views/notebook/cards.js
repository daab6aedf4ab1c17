/** Flash cards: the decks, and a round through one of them. */
import { useData } from "../../lib/data.js";
import { daysAgo } from "../../lib/format.js";
import { html, useEffect, useRef, useState } from "../../lib/html.js";
import { language } from "../../lib/i18n.js";
import { viewer } from "../../lib/session.js";
import { Button } from "../../ui/button.js";
import { Badge, Card, Notice, Progress } from "../../ui/layout.js";
import { Empty, Loaded } from "../../ui/states.js";
import { create_entity, list_all_entities, list_in_ids, run_action } from "./api.js";
import { may } from "./crud.js";
import { Markdown } from "./markdown.js";
import { t } from "./texts.js";

const KINDS = {
  dictionary_map_id: { model: "dictionary_term", field: "dictionary_term_id", back: "definition" },
  map_id: { model: "note", field: "note_id", back: "content" },
};
const GRADES = { again: 1, hard: 3, good: 4, easy: 5 };
const PRACTICE_CARDS = 30;

async function startReview(deck) {
  const session = await create_entity("r_session", { [deck.field]: deck.id });
  const ids = JSON.parse(session.selected_items);
  const cards = await list_in_ids(KINDS[deck.field].model, ids);
  return { deck, session, cards: ids.map((id) => cards.get(id)).filter(Boolean) };
}

/** Practice saves nothing, so it is open to whoever may read. */
async function startPractice(deck) {
  const { model, back } = KINDS[deck.field];
  const all = await list_all_entities(model, { filters: { [deck.field]: deck.id } });
  const drawn = all.filter((card) => card[back]?.trim()).map((card) => [Math.random(), card]);
  const cards = drawn.sort(([a], [b]) => a - b).map(([, card]) => card);
  return { deck, cards: cards.slice(0, PRACTICE_CARDS) };
}

export function Cards({ models }) {
  const [round, setRound] = useState(null);
  const decks = useData(round ? null : () => run_action("r_session", "decks"));
  if (round)
    return html`
      <${Round} ...${round} onEnd=${() => setRound(null)} />
    `;
  const maySave = Boolean(viewer()) && may(models.r_review, "create");

  function card(deck) {
    const isWaiting = maySave && deck.due + deck.new > 0;
    const start = (begin) => async () => setRound(await begin(deck));
    return html`
      <${Card} class="stack" title=${deck.name} hint=${t("cardCount", { count: deck.cards })}>
        ${
          maySave &&
          html`
            <div class="row">
              ${
                deck.due > 0 &&
                html`
                  <${Badge} tone="honey">${t("due", { count: deck.due })}<//>
                `
              }
              ${
                deck.new > 0 &&
                html`
                  <${Badge}>${t("new", { count: deck.new })}<//>
                `
              }
              ${
                !isWaiting &&
                html`
                  <${Badge} tone="good">${t("nextReview", { when: daysAgo(deck.next_review) })}<//>
                `
              }
            </div>
          `
        }
        <div class="row">
          ${
            isWaiting &&
            html`
              <${Button} kind="primary" onClick=${start(startReview)}>${t("review")}<//>
            `
          }
          <${Button} onClick=${start(startPractice)}>${t("practise")}<//>
        </div>
      <//>
    `;
  }
  function draw(all) {
    const isForeign = (deck) => Boolean(deck.language) && deck.language !== language.value;
    const filled = all.filter((deck) => deck.cards > 0).sort((a, b) => isForeign(a) - isForeign(b));
    if (!filled.length)
      return html`
        <${Card}><${Empty} icon="cards" title=${t("noCards")} text=${t("noCardsHint")} /><//>
      `;
    return html`
      ${
        maySave
          ? html`
              <p class="hint">${t("cardsHint")}</p>
            `
          : html`
              <${Notice}>${t("practiceOnly")}<//>
            `
      }
      <div class="terms">${filled.map(card)}</div>
    `;
  }
  return html`
    <${Loaded} of=${decks}>${draw}<//>
  `;
}

/** A card that was missed comes again at the end, but only its first grade counts. */
function Round({ deck, session, cards, onEnd }) {
  const [queue, setQueue] = useState(cards);
  const [missed, setMissed] = useState([]);
  const [isTurned, setTurned] = useState(false);
  const isSaving = useRef(false);
  const controls = useRef();
  const [card, ...rest] = queue;
  const { field, back } = KINDS[deck.field];

  useEffect(() => {
    controls.current.querySelector(".primary").focus({ preventScroll: true });
  }, [isTurned, queue]);

  async function answer(grade) {
    if (isSaving.current) return;
    if (session && !missed.includes(card)) {
      isSaving.current = true;
      await create_entity("r_review", {
        r_session_id: session.id,
        [field]: card.id,
        grade,
      }).finally(() => {
        isSaving.current = false;
      });
    }
    if (grade === GRADES.again) setMissed([...new Set([...missed, card])]);
    setQueue(grade === GRADES.again ? [...rest, card] : rest);
    setTurned(false);
  }
  if (!card) {
    const text = t("roundResult", { known: cards.length - missed.length, count: cards.length });
    return html`
      <div class="card round" ref=${controls}>
        <${Empty} icon="check" title=${t("roundDone")} text=${text}>
          <${Button} kind="primary" onClick=${onEnd}>${t("toDecks")}<//>
        <//>
      </div>
    `;
  }
  const grade = (name) => html`
    <${Button}
      key=${name}
      kind=${name === "good" && "primary"}
      onClick=${() => answer(GRADES[name])}
    >
      ${t(`grade.${name}`)}
    <//>
  `;
  const byNumber = ({ key }) => isTurned && controls.current.children[key - 1]?.click();
  return html`
    <div class="stack round" onKeyDown=${(event) => /^[1-4]$/.test(event.key) && byNumber(event)}>
      <div class="row spread">
        <span class="hint">${deck.name} · ${t("cardsLeft", { count: queue.length })}</span>
        <${Button} kind="quiet small" onClick=${onEnd}>${t("endRound")}<//>
      </div>
      <${Progress} label=${t("progress")} value=${1 - queue.length / cards.length} />
      <section class="card flash-card" aria-live="polite">
        ${
          card.disambiguation &&
          html`
            <${Badge}>${card.disambiguation}<//>
          `
        }
        <h2>${card.title}</h2>
        <div hidden=${!isTurned}><${Markdown} text=${card[back]} /></div>
      </section>
      <div class="grades" ref=${controls}>
        ${
          isTurned
            ? (session ? Object.keys(GRADES) : ["again", "good"]).map(grade)
            : html`
                <${Button} key="turn" kind="primary" onClick=${() => setTurned(true)}>
                  ${t("turn")}
                <//>
              `
        }
      </div>
    </div>
  `;
}
