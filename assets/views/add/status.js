/** How the sending of a batch goes. */
import { html } from "../../lib/html.js";
import { Button } from "../../ui/button.js";
import { Notice, Progress } from "../../ui/layout.js";
import { t as common } from "../../ui/texts.js";
import { t } from "./texts.js";

export const isUnderWay = (entry) => !entry.reply && !entry.failure;

export function Sending({ entries }) {
  const left = entries.filter(isUnderWay).length;
  if (!left) return null;
  const progress = { number: entries.length - left + 1, total: entries.length };
  return html`
    <div class="stack tight" role="status">
      <p>${t("progress", progress)}</p>
      <${Progress}
        label=${t("progress", progress)}
        value=${(progress.number - 0.5) / progress.total}
      />
    </div>
  `;
}

export function Failure({ entry: { file, failure, retry } }) {
  return html`
    <${Notice} tone="bad">
      <p>${file.name}: ${failure}</p>
      ${
        retry &&
        html`
          <${Button} kind="small" onClick=${retry}>${common("retry")}<//>
        `
      }
    <//>
  `;
}
