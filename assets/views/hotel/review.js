/** The calls that the station is not sure of. */
import { day, dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { linkWith } from "../../lib/router.js";
import { mayEdit, viewer } from "../../lib/session.js";
import { BeforeAfter, Mark, nestName } from "../../shared/nests.js";
import { Button } from "../../ui/button.js";
import { Card, Notice } from "../../ui/layout.js";
import { askToLogIn } from "../../ui/login.js";
import { Empty, Loaded } from "../../ui/states.js";
import { correct } from "./corrections.js";
import { t } from "./texts.js";

export function Review({ reviews }) {
  const draw = ({ items }) =>
    items.length
      ? html`
          ${
            !mayEdit() &&
            html`
              <${WhoMayAnswer} />
            `
          }
          <div class="reviews">
            ${items.map(
              (item) => html`
                <${Question} key="${item.nestId} ${item.captureId}" item=${item} />
              `,
            )}
          </div>
        `
      : html`
          <${Card}>
            <${Empty} icon="check" title=${t("review.none")} text=${t("review.noneText")} />
          <//>
        `;
  return html`
    <${Loaded} of=${reviews}>${draw}<//>
  `;
}

function WhoMayAnswer() {
  return viewer()
    ? html`
        <${Notice}>${t("review.editorsOnly")}<//>
      `
    : html`
        <div><${Button} icon="key" onClick=${askToLogIn}>${t("review.logIn")}<//></div>
      `;
}

function Question({ item }) {
  // Agreeing with a change dates it to this photo; disagreeing takes the misreading back.
  const answer = (state) => {
    const retroactive = item.reason === "unconfirmed" && state !== item.state;
    const send = () => correct(item.nestId, { state, captureId: item.captureId, retroactive });
    return html`
      <${Button} onClick=${send}>
        <${Mark} look=${state} />
        ${t(`review.is.${state}`)}
      <//>
    `;
  };
  const look = item.reason === "unconfirmed" ? "unconfirmed" : "unclear";
  const doubt = look === "unconfirmed" ? t("review.unconfirmed") : t("review.uncertain");
  return html`
    <${Card}
      class="stack"
      title=${html`
        <a href=${linkWith({ nest: item.nestId })}>${nestName(item)}</a>
      `}
      hint=${dotted(day(item.date), doubt)}
    >
      <${BeforeAfter} before=${item.beforeSnip} after=${item.snipFilename} look=${look} />
      ${
        mayEdit() &&
        html`
          <div class="answers">${answer("sealed")}${answer("empty")}</div>
        `
      }
    <//>
  `;
}
