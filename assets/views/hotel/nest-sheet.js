/** One nest: its days, its changes, and what its owner has said about it. */
import { url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { day, dotted, longDay, number } from "../../lib/format.js";
import { html, useLayoutEffect, useRef, useState } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { isAdmin, mayEdit, me } from "../../lib/session.js";
import { WeatherCredit } from "../../shared/metrics.js";
import { BeforeAfter, lookName, Mark, nestName, Snip, whenText } from "../../shared/nests.js";
import { Notes } from "../../shared/notes.js";
import { plugOf } from "../../shared/plugs.js";
import { t as words } from "../../shared/texts.js";
import { readWeatherOfChanges } from "../../shared/weather.js";
import { Button } from "../../ui/button.js";
import { Dialog } from "../../ui/dialog.js";
import { Facts, List } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { CorrectionButtons, CorrectionList, editNest, removeNest } from "./corrections.js";
import { speciesName } from "./tenants.js";
import { t } from "./texts.js";

export function NestSheet({ nestId, onClose }) {
  const timeline = useData(url`/api/nests/${nestId}/timeline`, { on: NEST_EVENTS });
  const nest = timeline.data?.nest;
  const draw = ({ days, changes, corrections, tenants }) => html`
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
            <${Changes} changes=${changes} />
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
      <${About} nest=${nest} tenants=${tenants} onRemoved=${onClose} />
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

function standing({ status, spans, unconfirmed }) {
  if (!status) return t("nest.is.unknown");
  const span = spans.at(-1);
  let text = t("nest.is.empty");
  if (span?.openedOn)
    text = t("nest.is.opened", { when: whenText(span.openedAfter, span.openedOn) });
  else if (span?.foundSealed) text = t("nest.is.found", { date: day(span.sealedOn) });
  else if (span) text = t("nest.is.sealed", { when: whenText(span.sealedAfter, span.sealedOn) });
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

function Changes({ changes }) {
  const dates = changes.map((change) => change.date);
  const weather = useData(() => readWeatherOfChanges(changes), { deps: dates }).data;
  const line = (change) => {
    const when = whenText(change.lastSeenOtherwise, change.date);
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
    <${List} items=${changes.toReversed()} line=${line} />
    ${
      weather?.usesOpenMeteo &&
      html`
        <${WeatherCredit} />
      `
    }
  `;
}

function Tenants({ nest, tenants }) {
  if (tenants.length)
    return html`
      <div class="stack tight">
        <h3>${t("nest.tenants")}</h3>
        <ul class="tenants">
          ${tenants.map(
            (one) => html`
              <li>${speciesName(one)}</li>
            `,
          )}
        </ul>
        <p class="hint">${t("nest.tenantsHint")}</p>
      </div>
    `;
  const wouldHelp = mayEdit() && nest.widthMm === null && nest.spans.length > 0;
  return (
    wouldHelp &&
    html`
      <p class="hint">${t("nest.noWidth")}</p>
    `
  );
}

function About({ nest, tenants, onRemoved }) {
  const mm = number(nest.widthMm);
  const facts = [
    [
      t("nest.width"),
      nest.widthMm && (nest.ownerWidthMm ? t("nest.mm", { mm }) : t("nest.aboutMm", { mm })),
    ],
    [t("nest.plug"), plugOf(nest) ?? (nest.status === "sealed" && t("nest.plugUnknown"))],
    [t("nest.species"), speciesName(nest.species)],
  ];
  return html`
    <section class="stack">
      <${Facts} facts=${facts} />
      ${
        !nest.species &&
        html`
          <${Tenants} nest=${nest} tenants=${tenants} />
        `
      }
      ${
        mayEdit() &&
        html`
          <div class="row">
            <${Button} kind="small" icon="edit" onClick=${() => editNest(nest, tenants)}>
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
