// @ts-check
/** The way to the bin, while it holds something that the viewer may bring back. */
import { api } from "../lib/api.js";
import { useData } from "../lib/data.js";
import { html } from "../lib/html.js";
import { link } from "../lib/router.js";
import { mayEdit } from "../lib/session.js";
import { Button } from "../ui/button.js";
import { t } from "./texts.js";

export const BIN_EVENTS = ["capture_stored", "capture_removed", "hotel_changed", "hotel_removed"];

export function BinLink() {
  const read = () => api.get("/api/bin", { limit: 0 });
  const count = useData(mayEdit() ? read : null, { on: BIN_EVENTS }).data?.total;
  if (!count) return null;
  return html`
    <div>
      <${Button} kind="small" icon="trash" href=${link(["bin"])}>${t("bin", { count })}<//>
    </div>
  `;
}
