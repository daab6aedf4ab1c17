/** One nest: its days, its changes, and what its owner has said about it. */
import { url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { DAY_MS, day, dotted, longDay, toDate } from "../../lib/format.js";
import { html, useLayoutEffect, useRef, useState } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { isAdmin, mayEdit, me } from "../../lib/session.js";
import { WeatherCredit } from "../../shared/metrics.js";
import { BeforeAfter, lookName, Mark, nestName, Snip, sizeHint } from "../../shared/nests.js";
import { Notes } from "../../shared/notes.js";
import { t as words } from "../../shared/texts.js";
import { readWeatherOfChanges } from "../../shared/weather.js";
import { Button } from "../../ui/button.js";
import { Dialog } from "../../ui/dialog.js";
import { Facts } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { CorrectionButtons, CorrectionList, editNest, removeNest } from "./corrections.js";
import { plugOf } from "./plugs.js";
import { t } from "./texts.js";

export function NestSheet({ nestId, devices, onClose }) {
  const timeline = useData(url`/api/nests/${nestId}/timeline`, { on: NEST_EVENTS });
  const nest = timeline.data?.nest;
  const draw = ({ days, changes, corrections }) => html`
    <div class="stack loose">
      ${
        days.length > 0 &&
        html`
          <${Days} nest=${nest} days=${days} />
        `
      }
      ${
        (changes.length > 0 || (isAdmin() && corrections.length > 0)) &&
        html`
          <section>
            <h3>${t("nest.history")}</h3>
            <${Changes} changes=${changes} devices=${devices} />
            ${
              isAdmin() &&
              corrections.length > 0 &&
              html`
                <${CorrectionList} nest=${nest} corrections=${corrections} />
              `
            }
          </section>
        `
      }
      <${About} nest=${nest} onRemoved=${onClose} />
      ${
        me().canReadNotebook &&
        html`
          <section class="stack tight">
            <h3>${words("notes")}</h3>
            <${Notes} moduleId=${nest.moduleId} nestId=${nest.nestId} />
          </section>
        `
      }
    </div>
  `;
  return html`
    <${Dialog}
      size="wide"
      title=${nest ? nestName(nest) : t("nest.title")}
      subtitle=${nest && standing(nest)}
      onClose=${onClose}
    >
      <${Loaded} of=${timeline}>${draw}<//>
    <//>
  `;
}

function standing({ status, since, spans, unconfirmed }) {
  const hasOpened = status === "empty" && spans.length > 0;
  const text = status
    ? t(`nest.is.${hasOpened ? "opened" : status}`, { date: day(since) })
    : t("nest.is.unknown");
  return dotted(text, unconfirmed && t(`nest.maybe.${unconfirmed}`));
}

function Days({ nest, days }) {
  const [date, setDate] = useState(null);
  const observed = days.find((one) => one.date === date) ?? days.at(-1);
  const strip = useRef();
  useLayoutEffect(() => strip.current.scrollTo({ left: strip.current.scrollWidth }), []);

  // The strip is one stop for the Tab key; the arrow keys move within it.
  function onKey(event) {
    const index =
      days.indexOf(observed) + ({ ArrowLeft: -1, ArrowRight: 1 }[event.key] ?? Number.NaN);
    if (!days[index]) return;
    event.preventDefault();
    setDate(days[index].date);
    strip.current.children[index].focus();
  }
  const cell = (one) => html`
    <button
      class="marked-snip"
      aria-pressed=${one === observed}
      aria-label="${day(one.date)}: ${lookName(one.state)}"
      tabindex=${one === observed ? 0 : -1}
      onClick=${() => setDate(one.date)}
    >
      <${Snip} filename=${one.snipFilename} />
      ${
        one.state !== "empty" &&
        html`
          <${Mark} look=${one.state} />
        `
      }
      <span class="snip-number">${day(one.date)}</span>
    </button>
  `;
  const certainty = observed.corrected
    ? t("nest.corrected")
    : observed.state !== "undetermined" &&
      t("nest.sure", { percent: Math.min(99, Math.round(observed.confidence * 100)) });
  return html`
    <section class="stack tight">
      <div class="nest-day">
        <${Snip} filename=${observed.snipFilename} />
        <div class="stack tight">
          <div>
            <p class="row">
              <${Mark} look=${observed.state} />
              <strong>${lookName(observed.state)}</strong>
            </p>
            <p class="hint">${dotted(longDay(observed.date), certainty)}</p>
          </div>
          ${
            mayEdit() &&
            html`
              <${CorrectionButtons} nest=${nest} observed=${observed} />
            `
          }
        </div>
      </div>
      <div class="film" role="group" aria-label=${t("nest.days")} ref=${strip} onKeyDown=${onKey}>
        ${days.map(cell)}
      </div>
    </section>
  `;
}

function Changes({ changes, devices }) {
  const dates = changes.map((change) => change.date);
  const weather = useData(() => readWeatherOfChanges(changes, devices), { deps: dates }).data;
  const line = (change) => {
    const [from, to] = [change.lastSeenOtherwise, change.date];
    const isExact = toDate(to) - toDate(from) < 1.5 * DAY_MS;
    const when = isExact ? day(to) : t("nest.between", { from: day(from), to: day(to) });
    return html`
      <li class="item">
        <${BeforeAfter} before=${change.beforeSnip} after=${change.afterSnip} look=${change.kind} />
        <span class="item-text">
          <strong>
            ${dotted(lookName(change.kind), !change.confirmed && words("unconfirmed"))}
          </strong>
          <span class="hint">${dotted(when, weather?.of(change))}</span>
        </span>
      </li>
    `;
  };
  return html`
    <ul class="list">
      ${changes.toReversed().map(line)}
    </ul>
    ${
      weather?.usesOpenMeteo &&
      html`
        <${WeatherCredit} />
      `
    }
  `;
}

function About({ nest, onRemoved }) {
  const facts = [
    [t("nest.size"), sizeHint(nest.beeType)],
    [t("nest.species"), nest.species],
    [t("nest.plug"), plugOf(nest)],
  ];
  return html`
    <section class="stack">
      <${Facts} facts=${facts} />
      ${
        mayEdit() &&
        html`
          <div class="row">
            <${Button} kind="small" icon="edit" onClick=${() => editNest(nest)}>
              ${t("nest.describe")}
            <//>
            <${Button} kind="small danger" onClick=${() => removeNest(nest, onRemoved)}>
              ${t("nest.remove")}
            <//>
          </div>
        `
      }
    </section>
  `;
}
