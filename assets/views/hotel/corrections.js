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

export async function correct(nestId, correction) {
  await api.post(url`/api/nests/${nestId}/corrections`, correction);
  toast(t("correct.saved"));
}

/** What can be said against the station's call for one day. */
export function CorrectionButtons({ nest, observed }) {
  const call = { sealed: "sealed", opened: "empty", empty: "empty" }[observed.look];
  const choices = [
    ["empty", true],
    ["empty", false],
    ["sealed", false],
    ["sealed", true],
  ].filter(([state, retroactive]) => (call ? state !== call : !retroactive));
  if (nest.guess && call) choices.unshift([call, false]);
  const label = (state, retroactive) =>
    call && state !== call
      ? t(`correct.${state}.${retroactive ? "always" : "then"}`)
      : t(`review.is.${state}`);
  return html`
    <div class="row">
      ${choices.map(
        ([state, retroactive]) => html`
          <${Button}
            kind="small"
            onClick=${() => correct(nest.nestId, { state, retroactive, captureId: observed.captureId })}
          >
            ${label(state, retroactive)}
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
