/** One nest: its days, its changes, and what its owner has said about it. */
import { url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { day, dotted, longDay, number } from "../../lib/format.js";
import { html, useLayoutEffect, useRef, useState } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { isAdmin, mayEdit, me } from "../../lib/session.js";
import { broodTitle, lookName, Mark, nestName, Snip, whenText } from "../../shared/nests.js";
import { Notes } from "../../shared/notes.js";
import { t as words } from "../../shared/texts.js";
import { Button } from "../../ui/button.js";
import { Dialog } from "../../ui/dialog.js";
import { Facts } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { Broods, DescribeButton } from "./broods.js";
import { CorrectionButtons, CorrectionList, removeNest } from "./corrections.js";
import { HoleLog } from "./log/list.js";
import { t } from "./texts.js";

export function NestSheet({ nestId, onClose }) {
  const timeline = useData(url`/api/nests/${nestId}/timeline`, { on: NEST_EVENTS });
  const nest = timeline.data?.nest;
  const draw = ({ days, broods, corrections }) => html`
    <div class="stack loose">
      ${
        days.length > 0 &&
        html`
          <${Days} nest=${nest} days=${days} />
        `
      }
      <${Broods} timeline=${timeline.data} />
      <${About} nest=${nest} hasBroods=${broods.length > 0} onRemoved=${onClose} />
      ${
        me().canReadNotebook &&
        html`
          <section class="stack tight">
            <h3>${words("notes")}</h3>
            <${Notes}
              moduleId=${nest.moduleId}
              nestId=${nest.nestId}
              choices=${noteChoices(broods, days)}
            />
          </section>
        `
      }
      ${
        isAdmin() &&
        corrections.length > 0 &&
        html`
          <section>
            <h3>${t("nest.corrections")}</h3>
            <${CorrectionList} nest=${nest} corrections=${corrections} />
          </section>
        `
      }
      <${HoleLog} nest=${nest} />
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

/** A note on the latest brood needs no photo. One on anything else names a photo of it. */
function noteChoices(broods, days) {
  const choices = broods
    .toReversed()
    .map((brood, age) => [age ? brood.captureId : "", broodTitle(brood.sealedOn)]);
  const isOpen = broods.at(-1)?.openedOn && broods.at(-1).openedOn < days.at(-1)?.date;
  return isOpen ? [...choices, [days.at(-1).captureId, t("brood.openHole")]] : choices;
}

function standing({ status, spans, unconfirmed, guess }) {
  if (!status) return t("nest.is.unknown");
  const span = spans.at(-1);
  let text = t("nest.is.empty");
  if (span?.openedOn)
    text = t("nest.is.opened", { when: whenText(span.openedAfter, span.openedOn) });
  else if (span?.foundSealed) text = t("nest.is.found", { date: day(span.sealedOn) });
  else if (span) text = t("nest.is.sealed", { when: whenText(span.sealedAfter, span.sealedOn) });
  return dotted(text, guess && t("nest.guess"), unconfirmed && t(`nest.maybe.${unconfirmed}`));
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
      aria-label="${day(one.date)}: ${lookName(one.look)}"
      tabindex=${one === observed ? 0 : -1}
      onClick=${() => setDate(one.date)}
    >
      <${Snip} filename=${one.snipFilename} />
      ${
        one.look !== "empty" &&
        html`
          <${Mark} look=${one.look} />
        `
      }
      <span class="snip-number">${day(one.date)}</span>
    </button>
  `;
  const by = observed.corrected && t("nest.corrected");
  return html`
    <section class="stack tight">
      <div class="nest-day">
        <${Snip} filename=${observed.snipFilename} />
        <div class="stack tight">
          <div>
            <p class="row">
              <${Mark} look=${observed.look} />
              <strong>${lookName(observed.look)}</strong>
            </p>
            <p class="hint">${dotted(longDay(observed.date), by)}</p>
          </div>
          ${
            mayEdit() &&
            html`
              <${CorrectionButtons}
                nest=${nest}
                observed=${observed}
                hasPast=${observed !== days[0]}
              />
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

function About({ nest, hasBroods, onRemoved }) {
  const mm = number(nest.widthMm);
  const width = nest.ownerWidthMm ? t("nest.mm", { mm }) : t("nest.aboutMm", { mm });
  return html`
    ${
      nest.widthMm &&
      html`
        <${Facts} facts=${[[t("nest.width"), width]]} />
      `
    }
    ${
      mayEdit() &&
      html`
        <div class="row">
          ${
            !hasBroods &&
            html`
              <${DescribeButton} nest=${nest} withHole />
            `
          }
          <${Button} kind="small danger" onClick=${() => removeNest(nest, onRemoved)}>
            ${t("nest.remove")}
          <//>
        </div>
      `
    }
  `;
}
