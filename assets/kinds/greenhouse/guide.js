import { api, url } from "../../lib/api.js";
import { html, useState } from "../../lib/html.js";
import { station } from "../../lib/session.js";
import { Button, Segmented } from "../../ui/button.js";
import { Copyable } from "../../ui/copyable.js";
import { Field, Form } from "../../ui/form.js";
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
      <${Step} title=${guide("needs")} text=${t("greenhouse.needs")} />
      ${
        !secureAddress &&
        html`
          <${SwitchOnHttps} />
        `
      }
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
          node && secureAddress
            ? html`
                <${Constants} node=${node} address=${secureAddress} />
              `
            : html`
                <p class="hint">${t("greenhouse.later")}</p>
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

/** It comes before the registration, whose key would be gone after the restart. */
function SwitchOnHttps() {
  const [isWanted, setWanted] = useState(false);
  const how = isWanted
    ? html`
        <p>${t("greenhouse.httpsHow")}</p>
        <${Copyable} label="config.toml" text=${`[server]\ntls_port = ${EXAMPLE_TLS_PORT}`} />
      `
    : html`
        <div><${Button} onClick=${() => setWanted(true)}>${t("greenhouse.showHow")}<//></div>
      `;
  return html`
    <${Step} title=${t("greenhouse.https")} text=${t("greenhouse.httpsText")}>${how}<//>
  `;
}

/** What to write into the firmware's source, under the names that its version has for it. */
function Constants({ node, address }) {
  const [version, setVersion] = useState(null);
  const constants = {
    newer: { SUPABASE_URL: address, SUPABASE_ANON_KEY: node.apiKey },
    older: { SUPABASE_URL: address, API_KEY: node.apiKey, DEVICE_ID: node.id },
  };
  const line = ([name, value]) => html`
    <${Copyable} key=${name} label=${name} text=${value} />
  `;
  return html`
    <p>${t("greenhouse.version")}</p>
    <div>
      <${Segmented}
        label=${t("greenhouse.version")}
        options=${Object.keys(constants).map((name) => [name, t(`greenhouse.${name}`)])}
        value=${version}
        onChange=${setVersion}
      />
    </div>
    ${
      version &&
      html`
        <p>${t(`greenhouse.${version}Text`)}</p>
        ${Object.entries(constants[version]).map(line)}
        <${LoopbackWarning} address=${address} />
      `
    }
  `;
}
