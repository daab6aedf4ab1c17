import { html } from "../../lib/html.js";
import { Copyable } from "../../ui/copyable.js";
import { FirstContact, Step } from "../steps.js";
import { t } from "./texts.js";

export default function LightMeterGuide() {
  return html`
    <ol class="steps">
      <${Step} title=${t("light.plug")} text=${t("light.plugText")}>
        <${Copyable} label=${t("light.find")} text="ls /dev/serial/by-id/" />
      <//>
      <${Step} title=${t("light.port")} text=${t("light.portText")}>
        <${Copyable} label="config.toml" text=${'[recorder]\nport = "/dev/ttyUSB0"'} />
      <//>
      <${FirstContact} kind="light_meter" text=${t("light.contact")} />
    </ol>
  `;
}
