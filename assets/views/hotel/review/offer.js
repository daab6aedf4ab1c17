// @ts-check
/** What waits for review, and the way there from other pages. */
import { endpoint } from "../../../lib/api.js";
import { useData } from "../../../lib/data.js";
import { html } from "../../../lib/html.js";
import { NEST_EVENTS } from "../../../lib/live.js";
import { link } from "../../../lib/router.js";
import { mayEdit, viewer } from "../../../lib/session.js";
import { Button } from "../../../ui/button.js";
import { Notice } from "../../../ui/layout.js";
import { t } from "./texts.js";

const SHEET_SIZE = 600;

/**
 * Of one hotel or of all. Only the sheet needs the items; a count comes with a single one.
 * @param {string | undefined} moduleId
 * @param {boolean} [forSheet]
 */
export const useReviews = (moduleId, forSheet) =>
  useData(endpoint("/api/nest-reviews", {}, { moduleId, limit: forSheet ? SHEET_SIZE : 1 }), {
    on: NEST_EVENTS,
  });

/** @param {string | undefined} moduleId */
export const reviewLink = (moduleId) =>
  link(moduleId ? ["hotel", moduleId, "review"] : ["hotels", "review"]);

/**
 * Shown after a photo is added, and beside a season's results if they lack `unconfirmed` changes.
 * @param {{ moduleId?: string, when: "added" | "unconfirmed" }} props
 */
export function ReviewOffer({ moduleId, when }) {
  const { data } = useReviews(moduleId);
  if (!data?.total || (viewer() && !mayEdit())) return null;
  if (when === "unconfirmed" && !(data.unconfirmedSince && viewer())) return null;
  return html`
    <${Notice} tone="honey">
      <div class="row spread">
        ${t(`offer.${when}`, { count: data.total })}
        <${Button} kind="primary small" href=${reviewLink(moduleId)}>${t("offer.go")}<//>
      </div>
    <//>
  `;
}
