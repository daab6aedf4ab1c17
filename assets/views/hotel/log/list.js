// @ts-check
/** Who changed what in a hotel's history, or in one hole's, newest first. */
import { api, endpoint } from "../../../lib/api.js";
import { useData } from "../../../lib/data.js";
import { day, dayAndTime, dotted, number } from "../../../lib/format.js";
import { html, useState } from "../../../lib/html.js";
import { NEST_EVENTS } from "../../../lib/live.js";
import { linkWith } from "../../../lib/router.js";
import { authorName } from "../../../shared/authors.js";
import { broodTitle, nestName, sizeName } from "../../../shared/nests.js";
import { plugName } from "../../../shared/plugs.js";
import { Button } from "../../../ui/button.js";
import { Card, List } from "../../../ui/layout.js";
import { Loaded } from "../../../ui/states.js";
import { speciesName } from "../tenants.js";
import { t } from "./texts.js";

/** @typedef {Schema<"EditView">} Edit */

/** @param {string} state */
const stateName = (state) => t(`state.${state}`);

/** @type {Partial<Record<Edit["kind"], (value: string) => string>>} */
const VALUES = {
  state: stateName,
  state_undone: stateName,
  species: speciesName,
  plug: plugName,
  size_class: sizeName,
  width: (mm) => `${number(Number(mm))}\u00a0mm`,
  photo_dated: dayAndTime,
};
const CAN_BE_CLEARED = ["species", "plug", "width"];

/** @param {Edit} edit */
function whatChanged({ kind, old, new: now }) {
  const name = VALUES[kind] ?? String;
  const after = now ? name(now) : CAN_BE_CLEARED.includes(kind) && t("cleared");
  const values = [old && name(old), after].filter(Boolean).join(" → ");
  return values ? `${t(`kind.${kind}`)}: ${values}` : t(`kind.${kind}`);
}

/** @param {Edit} edit */
function subjectOf({ kind, nest, photo, date }) {
  if (date && (kind === "species" || kind === "plug")) return broodTitle(date);
  return date && (nest || !photo) ? t("photoOf", { date: day(date) }) : photo;
}

/** @param {{ moduleId: string, nestId?: string, before?: number }} props */
export function EditLog({ moduleId, nestId, before }) {
  const read = () =>
    api.get(endpoint("/api/modules/{module_id}/edits", { module_id: moduleId }), {
      nestId,
      before,
    });
  const page = useData(read, { deps: [moduleId, nestId, before], on: NEST_EVENTS });
  const [showsMore, setShowsMore] = useState(false);

  /** @param {Edit} edit */
  function line(edit) {
    const hole = !nestId && edit.nest;
    return html`
      <li class="item" key=${edit.id}>
        <span class="item-text">
          <strong>${whatChanged(edit)}</strong>
          <span>
            ${
              hole &&
              html`
                <a href=${linkWith({ nest: hole.nestId })}>${nestName(hole)}</a>
              `
            }
            ${hole && subjectOf(edit) && " · "}${subjectOf(edit)}
          </span>
          <span class="hint">
            ${dotted(authorName(edit.author), edit.madeAt && dayAndTime(edit.madeAt))}
          </span>
        </span>
      </li>
    `;
  }

  /** @param {Schema<"EditList">} data */
  const draw = ({ edits, hasMore }) => html`
    <${List} class="edit-log" items=${edits} line=${line} empty=${t("none")} />
    ${
      hasMore &&
      (showsMore
        ? html`
            <${EditLog} moduleId=${moduleId} nestId=${nestId} before=${edits.at(-1)?.id} />
          `
        : html`
            <${Button} kind="small" onClick=${() => setShowsMore(true)}>${t("older")}<//>
          `)
    }
  `;
  return html`
    <${Loaded} of=${page}>${draw}<//>
  `;
}

/** @param {{ hotel: { id: string } }} props */
export const HotelLog = ({ hotel }) => html`
  <${Card} title=${t("title")}><${EditLog} moduleId=${hotel.id} /><//>
`;

/** @param {{ nest: Schema<"NestName"> }} props */
export const HoleLog = ({ nest }) => html`
  <section>
    <h3>${t("title")}</h3>
    <${EditLog} moduleId=${nest.moduleId} nestId=${nest.nestId} />
  </section>
`;
