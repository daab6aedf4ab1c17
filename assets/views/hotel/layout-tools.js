/** Corrections to the hotel as a whole: missed and false holes, and a new block. */
import { api, url } from "../../lib/api.js";
import { dayAndTime } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { isAdmin } from "../../lib/session.js";
import { MarkedPhoto } from "../../shared/frames.js";
import { nestName, outline } from "../../shared/nests.js";
import { Button } from "../../ui/button.js";
import { askFirst, openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Item } from "../../ui/layout.js";
import { toast } from "../../ui/toast.js";
import { t } from "./texts.js";

export function LayoutTools({ season, frame, holes }) {
  const module = url`/api/modules/${season.moduleId}`;
  const current = season.layouts.find((layout) => layout.current);

  const addHole = () =>
    openForm({
      title: t("tools.addHole"),
      size: "wide",
      fields: html`
        <${HolePicker} frame=${frame} holes=${holes} />
      `,
      onSubmit: ({ x, y }) =>
        api.post(`${module}/nests`, { x: Number(x), y: Number(y), captureId: frame.captureId }),
    });
  /** These have the station read photos again, in the background. */
  const rereading = (name, send) => {
    const action = async () => toast(t("tools.queued", { count: (await send()).photos }));
    const text = t(`tools.${name}Text`, { time: dayAndTime(frame.takenAt) });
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
      <div class="row">
        <${Button} kind="small" onClick=${addHole}>${t("tools.addHole")}<//>
        ${isAdmin() && adminTools}
      </div>
      ${
        season.removedNests.length > 0 &&
        html`
          <ul class="list">
            ${season.removedNests.map(removed)}
          </ul>
        `
      }
    </details>
  `;
}

/** A tap sets the place; the sliders do the same for the keyboard, and more finely. */
function HolePicker({ frame, holes }) {
  const [place, setPlace] = useState({ x: 0.5, y: 0.5 });
  const [x, y] = [place.x * frame.width, place.y * frame.height];
  const reach = frame.width / 40;
  const cross = `M${x - 2 * reach} ${y}h${4 * reach}M${x} ${y - 2 * reach}v${4 * reach}`;
  const sight = outline("empty", x, y, reach) + cross;
  const slider = (axis) => html`
    <${Field}
      type="range"
      name=${axis}
      label=${t(`tools.${axis}`)}
      max="1"
      step="0.002"
      value=${place[axis]}
      onInput=${({ target }) => setPlace({ ...place, [axis]: target.valueAsNumber })}
    />
  `;
  return html`
    <p>${t("tools.addHoleText")}</p>
    <${MarkedPhoto} frame=${frame} holes=${holes} whole onTap=${setPlace}>
      <g class="hole" data-look="opened">
        <path class="halo" d=${sight} />
        <path d=${sight} />
      </g>
    <//>
    <div class="grid fields">${slider("x")}${slider("y")}</div>
  `;
}
