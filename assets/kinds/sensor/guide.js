import { api } from "../../lib/api.js";
import { html, useState } from "../../lib/html.js";
import { Copyable } from "../../ui/copyable.js";
import { Field, Form } from "../../ui/form.js";
import { t as common } from "../../ui/texts.js";
import { deviceAddress, FirstContact, LoopbackWarning, NewKey, Step } from "../steps.js";
import { t as guide } from "../texts.js";
import { t } from "./texts.js";

export default function SensorGuide() {
  const [sensor, setSensor] = useState(null);
  const address = deviceAddress();

  async function makeKey({ name }) {
    const { api_key: key } = await api.post("/api-keys", { description: name });
    setSensor({ name, key });
  }
  const naming = html`
    <${Form} submit=${t("sensor.makeKey")} onSubmit=${makeKey}>
      <${Field}
        name="name"
        label=${common("name")}
        hint=${t("sensor.nameHint")}
        placeholder="bed-1"
        pattern="[A-Za-z0-9_\\-]+"
        maxlength="31"
        required
      />
    <//>
  `;
  return html`
    <ol class="steps">
      <${Step} title=${guide("needs")} text=${t("sensor.needs")}>
        <p class="hint">${t("sensor.otherwise")}</p>
      <//>
      <${Step} title=${t("sensor.key")}>
        ${
          sensor
            ? html`
                <${NewKey} text=${sensor.key} />
              `
            : naming
        }
      <//>
      <${Step} title=${t("sensor.console")} text=${t("sensor.consoleText")}>
        <${Copyable} label=${t("sensor.url")} text="${address}/data" />
        ${
          sensor &&
          html`
            <${Copyable} label=${t("sensor.id")} text=${sensor.name} />
          `
        }
        <${LoopbackWarning} address=${address} />
      <//>
      <${FirstContact} kind="sensor" text=${t("sensor.contact")} />
    </ol>
  `;
}
