// @ts-check
/** A hotel's parts: the latest photos of each, its name, and whether it hangs. */
import { api, endpoint } from "../../../lib/api.js";
import { useData } from "../../../lib/data.js";
import { day, dotted, toDate } from "../../../lib/format.js";
import { html } from "../../../lib/html.js";
import { NEST_EVENTS } from "../../../lib/live.js";
import { linkWith } from "../../../lib/router.js";
import { mayEdit } from "../../../lib/session.js";
import { MarkedPhoto, readFrame } from "../../../shared/frames.js";
import { Button } from "../../../ui/button.js";
import { openForm } from "../../../ui/dialog.js";
import { Checkbox, Field } from "../../../ui/form.js";
import { Card } from "../../../ui/layout.js";
import { t } from "./texts.js";

/** @typedef {Schema<"PartView">} Part */

const THUMBNAIL_PX = 640;

/** @param {string} moduleId */
export const useParts = (moduleId) =>
  useData(endpoint("/api/modules/{module_id}/layouts", { module_id: moduleId }), {
    on: NEST_EVENTS,
  });

/** @param {Part} part */
export const partName = ({ name, number }) => name ?? t("numbered", { number });

/**
 * Whether one photo falls short of showing the whole hotel.
 * @param {Schema<"PartList">} parts
 */
export const needsOverview = ({ layouts }) =>
  layouts.length > 1 ||
  layouts.some((part) => !part.current || part.captureIds.length > 1 || part.seen < part.holes);

/** @param {{ moduleId: string, parts: Schema<"PartList">, shownId?: number }} props */
export function Parts({ moduleId, parts, shownId }) {
  const { layouts, visit } = parts;
  const hasPhotos = needsOverview(parts);
  const seen = visit && t("seen", { seen: visit.seen, count: visit.holes, date: day(visit.date) });
  return html`
    <${Card} title=${t("title")} hint=${seen}>
      <ul class="parts">
        ${layouts.map(
          (part) => html`
            <${PartTile}
              key=${part.id}
              moduleId=${moduleId}
              part=${part}
              captureIds=${hasPhotos && part.current ? part.captureIds : []}
              shownId=${shownId}
            />
          `,
        )}
      </ul>
    <//>
  `;
}

/** @param {Part} part */
function stateText({ takenDownAt, replacedBy, holes, sealed, seen, lastSeenAt }) {
  if (takenDownAt) {
    const isBack = toDate(lastSeenAt) > toDate(takenDownAt);
    const gone = t(replacedBy ? "replaced" : "takenDown", { date: day(takenDownAt) });
    return dotted(gone, isBack && t("seenSince", { date: day(lastSeenAt) }));
  }
  const count = t("count", { sealed, count: holes });
  return dotted(count, !seen && t("lastSeen", { date: day(lastSeenAt) }));
}

/** @param {{ moduleId: string, part: Part, captureIds: number[], shownId?: number }} props */
function PartTile({ moduleId, part, captureIds, shownId }) {
  const name = partName(part);
  return html`
    <li class=${captureIds.length === 1 ? "" : "wide"}>
      <div class="part-photos">
        ${captureIds.map(
          (captureId, at) => html`
            <a
              key=${captureId}
              href=${linkWith({ part: part.id, photo: at ? captureId : null })}
              aria-label=${t("showPhoto", { name, number: at + 1 })}
              aria-current=${captureId === shownId}
            >
              <${Thumbnail} moduleId=${moduleId} captureId=${captureId} partId=${part.id} />
            </a>
          `,
        )}
      </div>
      <div class="part-line">
        <a href=${linkWith({ part: part.id, photo: null })}>${name}</a>
        ${
          mayEdit() &&
          html`
            <${Button}
              kind="quiet small"
              icon="edit"
              label=${t("change", { name })}
              onClick=${() => change(moduleId, part)}
            />
          `
        }
      </div>
      <p class="hint">${stateText(part)}</p>
    </li>
  `;
}

/** @param {{ moduleId: string, captureId: number, partId: number }} props */
function Thumbnail({ moduleId, captureId, partId }) {
  const read = () => readFrame(moduleId, captureId, THUMBNAIL_PX);
  /** @type {Schema<"Frame"> | undefined} */
  const frame = useData(read, { deps: [captureId], on: NEST_EVENTS }).data;
  if (!frame) return null;
  const holes = frame.holes.filter((hole) => hole.layoutId === partId);
  return html`
    <${MarkedPhoto} frame=${{ ...frame, holes }} />
  `;
}

/**
 * @param {string} moduleId
 * @param {Part} part
 */
function change(moduleId, part) {
  const ids = { module_id: moduleId, layout_id: part.id };
  const path = endpoint("/api/modules/{module_id}/layouts/{layout_id}", ids);
  openForm({
    title: partName(part),
    fields: html`
      <${Field}
        name="name"
        label=${t("name")}
        hint=${t("nameHint")}
        maxlength="100"
        initial=${part.name}
      />
      <div>
        <${Checkbox} name="hangs" label=${t("hangs")} initial=${part.current} />
        <p class="hint">${t("hangsHint")}</p>
      </div>
    `,
    onSubmit: ({ name, hangs }) =>
      api.patch(path, {
        name,
        current: Boolean(hangs),
      }),
  });
}
