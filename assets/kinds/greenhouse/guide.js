import { api, url } from "../../lib/api.js";
import { html, useState } from "../../lib/html.js";
import { station } from "../../lib/session.js";
import { Copyable } from "../../ui/copyable.js";
import { Field, Form } from "../../ui/form.js";
import { Notice } from "../../ui/layout.js";
import { t as common } from "../../ui/texts.js";
import { FirstContact, LoopbackWarning, NewKey, Step } from "../steps.js";
import { t as guide } from "../texts.js";
import { t } from "./texts.js";

const EXAMPLE_TLS_PORT = 8443;

export default function GreenhouseGuide() {
  const [node, setNode] = useState(null);
  const secureAddress = station.value.lanTlsUrl;

  async function register({ name, id, apiKey }) {
    const { device } = await api.post("/api/greenhouse/nodes", {
      name,
      id: id || undefined,
      apiKey: apiKey || undefined,
    });
    setNode(device);
    setNode({ ...device, qr: await api.get(url`/api/greenhouse/nodes/${device.id}/qr`) });
  }
  const registering = html`
    <${Form} submit=${t("greenhouse.register")} onSubmit=${register}>
      <${Field} name="name" label=${common("name")} maxlength="100" required />
      <details>
        <summary>${t("greenhouse.existing")}</summary>
        <div class="stack">
          <${Field} name="id" label=${t("greenhouse.id")} placeholder="PROJ1-ESP3" />
          <${Field} name="apiKey" label=${guide("key")} autocomplete="off" />
        </div>
      </details>
    <//>
  `;
  return html`
    <ol class="steps">
      <${Step} title=${t("greenhouse.register")}>
        ${
          node
            ? html`
                <${Copyable} label=${t("greenhouse.id")} text=${node.id} />
                <${NewKey} text=${node.apiKey} />
              `
            : registering
        }
      <//>
      <${Step} title=${t("greenhouse.flash")} text=${t("greenhouse.flashText")}>
        ${
          secureAddress
            ? html`
                <${Copyable} label="SUPABASE_URL" text=${secureAddress} />
                <${LoopbackWarning} address=${secureAddress} />
              `
            : html`
                <${Notice} tone="warn">${t("greenhouse.needsTls")}<//>
                <${Copyable}
                  label="config.toml"
                  text=${`[server]\ntls_port = ${EXAMPLE_TLS_PORT}`}
                />
              `
        }
      <//>
      <${Step}
        title=${guide("wifi")}
        text=${t("greenhouse.wifiText", { ssid: node?.qr?.ssid ?? "Serra-Setup" })}
      >
        ${
          node?.qr &&
          html`
            <img class="qr" src=${node.qr.qrDataURL} alt=${t("greenhouse.qr", node.qr)} />
          `
        }
      <//>
      <${FirstContact} kind="greenhouse" text=${t("greenhouse.contact")} />
    </ol>
  `;
}
