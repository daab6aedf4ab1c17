import { api } from "../../../lib/api.js";
import { html } from "../../../lib/html.js";
import { link } from "../../../lib/router.js";
import { Button } from "../../../ui/button.js";
import { askFirst } from "../../../ui/dialog.js";
import { t as common } from "../../../ui/texts.js";
import { t } from "./texts.js";

export const ALERTS = "/api/admin/alerts";

/** The button that deletes a target or threshold, unless it stands in the settings. */
export function Removal({ entry, name, path }) {
  if (entry.fromSettings)
    return html`
      <${Button} kind="quiet small" href=${link(["admin", "settings", "alerts"])}>
        ${t("inSettings")}
      <//>
    `;
  const ask = () =>
    askFirst({ title: t("deleteTitle"), text: name, action: () => api.delete(ALERTS + path) });
  return html`
    <${Button} kind="quiet" icon="trash" label="${common("delete")}: ${name}" onClick=${ask} />
  `;
}
