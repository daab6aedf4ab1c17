/** Corrections to the hotel as a whole: false holes, and a new block. */
import { api, url } from "../../lib/api.js";
import { html } from "../../lib/html.js";
import { isAdmin } from "../../lib/session.js";
import { takenText } from "../../shared/frames.js";
import { nestName } from "../../shared/nests.js";
import { Button } from "../../ui/button.js";
import { askFirst } from "../../ui/dialog.js";
import { Item, List } from "../../ui/layout.js";
import { toast } from "../../ui/toast.js";
import { t } from "./texts.js";

export function LayoutTools({ season, frame }) {
  if (!isAdmin() && !season.removedNests.length) return null;
  const module = url`/api/modules/${season.moduleId}`;
  const current = season.layouts.find((layout) => layout.current);

  /** These have the station read photos again, in the background. */
  const rereading = (name, send) => {
    const action = async () => toast(t("tools.queued", { count: (await send()).photos }));
    const text = t(`tools.${name}Text`, { time: takenText(frame) });
    const ask = () =>
      askFirst({ title: t(`tools.${name}`), text, submit: t("tools.go"), kind: "primary", action });
    return html`
      <${Button} kind="small" onClick=${ask}>${t(`tools.${name}`)}<//>
    `;
  };
  const adminTools = [
    current &&
      rereading("newBlock", () => api.post(`${module}/layouts`, { captureId: frame.captureId })),
    current &&
      season.layouts.length > 1 &&
      rereading("sameBlock", () => api.delete(`${module}/layouts/${current.id}`)),
    rereading("reanalyse", () => api.post(`${module}/reanalyse`)),
  ];
  const removed = (nest) => html`
    <${Item} title=${nestName(nest)} detail=${t("tools.removed")}>
      <${Button}
        kind="small"
        onClick=${() => api.patch(url`/api/nests/${nest.nestId}`, { removed: false })}
      >
        ${t("tools.restore")}
      <//>
    <//>
  `;
  return html`
    <details class="card">
      <summary>${t("tools.title")}</summary>
      <div class="row">${isAdmin() && adminTools}</div>
      <${List} items=${season.removedNests} line=${removed} />
    </details>
  `;
}
