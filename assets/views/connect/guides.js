import { api, url } from "../../lib/api.js";
import { html, useState } from "../../lib/html.js";
import { station } from "../../lib/session.js";
import { PhotoDrop } from "../../shared/photo-drop.js";
import { t as words } from "../../shared/texts.js";
import { deviceAddress, showCapture } from "../../shared/welcome.js";
import { Copyable } from "../../ui/copyable.js";
import { Field, Form } from "../../ui/form.js";
import { Notice } from "../../ui/layout.js";
import { t as common } from "../../ui/texts.js";
import { FirstContact, LoopbackWarning, Step } from "./steps.js";
import { t } from "./texts.js";

const EXAMPLE_TLS_PORT = 8443;

export function PhotoGuide() {
  const [name, setName] = useState(words("welcome.hotelName"));
  return html`
    <div class="stack">
      <${Field}
        label=${t("photos.name")}
        hint=${t("photos.nameHint")}
        value=${name}
        maxlength="100"
        onInput=${({ target }) => setName(target.value)}
      />
      <${PhotoDrop} target=${{ name }} onAdded=${showCapture} />
    </div>
  `;
}

export function SensorGuide() {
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

function NewKey({ text }) {
  return html`
    <${Copyable} label=${t("key")} text=${text} />
    <p class="hint">${t("keyOnce")}</p>
  `;
}

export function GreenhouseGuide() {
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
          <${Field} name="apiKey" label=${t("key")} autocomplete="off" />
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
        title=${t("wifi")}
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

export function LightMeterGuide() {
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
