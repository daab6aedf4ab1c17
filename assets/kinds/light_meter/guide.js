import { html } from "../../lib/html.js";
import { Copyable } from "../../ui/copyable.js";
import { FirstContact, SettingsButton, Step } from "../steps.js";
import { t } from "./texts.js";

export default function LightMeterGuide() {
  return html`
    <ol class="steps">
      <${Step} title=${t("light.plug")} text=${t("light.plugText")} />
      <${Step} title=${t("light.port")} text=${t("light.portText")}>
        <${Copyable} label=${t("light.usual")} text="/dev/ttyUSB0" />
        <${SettingsButton} section="recorder" />
        <details>
          <summary>${t("light.several")}</summary>
          <${Copyable} label=${t("light.find")} text="ls /dev/serial/by-id/*" />
        </details>
      <//>
      <${FirstContact} kind="light_meter" text=${t("light.contact")} />
    </ol>
  `;
}
