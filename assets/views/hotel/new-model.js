/** After an upgrade: the offer to read a hotel's old photos with the new model. */
import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { Button } from "../../ui/button.js";
import { Notice } from "../../ui/layout.js";
import { toast } from "../../ui/toast.js";
import { t } from "./texts.js";

export function NewModelOffer({ hotel }) {
  const path = url`/api/modules/${hotel.id}/reanalyse`;
  const outdated = useData(path, { on: NEST_EVENTS }).data?.outdated;
  if (!outdated) return null;
  const start = async () => toast(t("tools.queued", { count: (await api.post(path)).photos }));
  return html`
    <${Notice}>
      <div class="row spread">
        <span>${t("newModel.text", { count: outdated })}</span>
        <${Button} kind="small" onClick=${start}>${t("newModel.go")}<//>
      </div>
    <//>
  `;
}
