/** The photos of a hotel that an older model has read, or that could not be analysed. */
import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { Button } from "../../ui/button.js";
import { Notice } from "../../ui/layout.js";
import { toast } from "../../ui/toast.js";
import { t } from "./texts.js";

export function AnalysisNotice({ hotel }) {
  const path = url`/api/modules/${hotel.id}/reanalyse`;
  const { outdated, failed, failures } = useData(path, { on: NEST_EVENTS }).data ?? {};
  if (!outdated && !failed) return null;
  const start = async () => toast(t("tools.queued", { count: (await api.post(path)).photos }));
  const failure = ({ filename, reason }) => html`
    <li>${t(`failed.${reason}`, { filename })}</li>
  `;
  return html`
    ${
      failed > 0 &&
      html`
        <${Notice} tone="warn">
          ${t("failed.text", { count: failed })}
          <ul>
            ${failures.slice(0, 5).map(failure)}
          </ul>
        <//>
      `
    }
    ${
      outdated > 0 &&
      html`
        <${Notice}>
          <div class="row spread">
            <span>${t("newModel.text", { count: outdated })}</span>
            <${Button} kind="small" onClick=${start}>${t("newModel.go")}<//>
          </div>
        <//>
      `
    }
  `;
}
