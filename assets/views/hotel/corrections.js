/** The owner has the last word on a nest. */
import { api, url } from "../../lib/api.js";
import { day } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { lookName, nestName } from "../../shared/nests.js";
import { Button } from "../../ui/button.js";
import { askFirst } from "../../ui/dialog.js";
import { Item, List } from "../../ui/layout.js";
import { toast } from "../../ui/toast.js";
import { t } from "./texts.js";

async function correct(nestId, correction) {
  await api.post(url`/api/nests/${nestId}/corrections`, correction);
  toast(t("correct.saved"));
}

/**
 * What can be said against the station's call for one day. If earlier photos show the hole, the
 * other state is either a change or a misreading, and each has its button.
 */
export function CorrectionButtons({ nest, observed, hasPast }) {
  const { look } = observed;
  const call = { sealed: "sealed", opened: "empty", empty: "empty", unconfirmed: nest.status }[
    look
  ];
  const isInDoubt = look === "unconfirmed" || nest.guess;
  const states = ["empty", "sealed"].filter((state) => isInDoubt || state !== call);
  const choices = states.flatMap((state) =>
    hasPast && call && state !== call
      ? [
          [state, true, t(`correct.${state}.always`)],
          [state, false, t(`correct.${state}.then`)],
        ]
      : [[state, true, t(`correct.is.${state}`)]],
  );
  return html`
    <div class="row">
      ${choices.map(
        ([state, retroactive, label]) => html`
          <${Button}
            kind="small"
            onClick=${() => correct(nest.nestId, { state, retroactive, captureId: observed.captureId })}
          >
            ${label}
          <//>
        `,
      )}
    </div>
  `;
}

export function CorrectionList({ nest, corrections }) {
  const line = ({ id, date, state }) => html`
    <${Item} key=${id} title=${t("correct.entry", { state: lookName(state) })} detail=${day(date)}>
      <${Button}
        kind="quiet small"
        onClick=${() => api.delete(url`/api/nests/${nest.nestId}/corrections/${id}`)}
      >
        ${t("correct.undo")}
      <//>
    <//>
  `;
  return html`
    <${List} items=${corrections} line=${line} />
  `;
}

export function removeNest(nest, onRemoved) {
  askFirst({
    title: t("nest.removeTitle", { nest: nestName(nest) }),
    text: t("nest.removeText"),
    submit: t("nest.removeGo"),
    action: () => api.patch(url`/api/nests/${nest.nestId}`, { removed: true }).then(onRemoved),
  });
}
