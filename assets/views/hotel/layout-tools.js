/** Corrections to the hotel as a whole: a photo in the wrong place, a new block, false holes. */
import { api, url } from "../../lib/api.js";
import { html } from "../../lib/html.js";
import { setQuery } from "../../lib/router.js";
import { isAdmin } from "../../lib/session.js";
import { takenText } from "../../shared/frames.js";
import { nestName } from "../../shared/nests.js";
import { Button } from "../../ui/button.js";
import { askFirst } from "../../ui/dialog.js";
import { Item, List } from "../../ui/layout.js";
import { toast } from "../../ui/toast.js";
import { askWhatItShows } from "./parts/questions.js";
import { t } from "./texts.js";

/** `part` is the one that the `frame` shows, if any. */
export function LayoutTools({ season, parts, part, frame }) {
  const module = url`/api/modules/${season.moduleId}`;
  const refile = () =>
    askWhatItShows(season.moduleId, frame.captureId, () => setQuery({ photo: null, part: null }));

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
    part &&
      rereading("newBlock", () =>
        api.post(`${module}/layouts`, { captureId: frame.captureId, layoutId: part.id }),
      ),
    part &&
      parts.length > 1 &&
      rereading("sameBlock", () => api.delete(`${module}/layouts/${part.id}`)),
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
      <div class="row">
        <${Button} kind="small" onClick=${refile}>${t("tools.refile")}<//>
        ${isAdmin() && adminTools}
      </div>
      <${List} items=${season.removedNests} line=${removed} />
    </details>
  `;
}
