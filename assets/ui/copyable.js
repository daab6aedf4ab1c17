import { html, useRef } from "../lib/html.js";
import { Button } from "./button.js";
import { t } from "./texts.js";
import { toast } from "./toast.js";

/** An address, key or command that has to be typed somewhere else. */
export function Copyable({ label, text }) {
  const code = useRef();

  async function copy() {
    if (navigator.clipboard) {
      await navigator.clipboard.writeText(text);
    } else {
      // Plain HTTP on a LAN has no clipboard API.
      getSelection().selectAllChildren(code.current);
      document.execCommand("copy");
    }
    toast(t("copied"));
  }
  return html`
    <div class="field">
      <span class="label">${label}</span>
      <div class="copyable">
        <code ref=${code}>
          ${text.split(/(?=\/\w+(?:\s|$))/).map(
            (part) => html`
              ${part}
              <wbr />
            `,
          )}
        </code>
        <${Button} kind="quiet" icon="copy" label=${t("copy", { what: label })} onClick=${copy} />
      </div>
    </div>
  `;
}
