import { api } from "../../../lib/api.js";
import { html } from "../../../lib/html.js";
import { Button } from "../../../ui/button.js";
import { askFirst } from "../../../ui/dialog.js";
import { Badge } from "../../../ui/layout.js";
import { t as common } from "../../../ui/texts.js";
import { t } from "./texts.js";

export const ALERTS = "/api/admin/alerts";

/** The button that deletes a target or threshold, unless only config.toml can. */
export function Removal({ entry, name, path }) {
  if (entry.fromSettings)
    return html`
      <${Badge}>config.toml<//>
    `;
  const ask = () =>
    askFirst({ title: t("deleteTitle"), text: name, action: () => api.delete(ALERTS + path) });
  return html`
    <${Button} kind="quiet" icon="trash" label="${common("delete")}: ${name}" onClick=${ask} />
  `;
}
