import { useData } from "../../lib/data.js";
import { html, useState } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { isAdmin, station } from "../../lib/session.js";
import { Button } from "../../ui/button.js";
import { Copyable } from "../../ui/copyable.js";
import { askFirst } from "../../ui/dialog.js";
import { Notice, Progress } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { deviceAddress, FirstContact, LoopbackWarning, Step } from "../steps.js";
import { t as guide } from "../texts.js";
import { choosePort, pointAtStation, setServerCommand } from "./serial.js";
import { t } from "./texts.js";

const FIRMWARE_SOURCE = "github.com/schutera/highfive";

const hasSerial = () => "serial" in navigator;

export default function HighFiveGuide() {
  const address = deviceAddress();
  return html`
    <ol class="steps">
      <${Step} title=${guide("needs")} text=${t("camera.needs")}>
        <p>
          <a href="https://${FIRMWARE_SOURCE}" target="_blank" rel="noopener">${FIRMWARE_SOURCE}</a>
        </p>
      <//>
      <${Step} title=${t("camera.flash")} text=${t("camera.flashText")}>
        ${
          isAdmin()
            ? html`
                <${Firmware} />
              `
            : html`
                <p class="hint">${t("camera.flashLogIn")}</p>
              `
        }
      <//>
      <${Step} title=${guide("wifi")} text=${t("camera.wifiText")} />
      <${Step}
        title=${t("camera.point")}
        text=${hasSerial() ? t("camera.pointText") : t("camera.pointByHand")}
      >
        <${Copyable} label=${t("camera.command")} text=${setServerCommand(address)} />
        <${LoopbackWarning} address=${address} />
        ${
          hasSerial()
            ? html`
                <${SendCommand} address=${address} />
              `
            : html`
                <${WhyNoSerial} />
              `
        }
      <//>
      <${FirstContact} kind="camera" text=${t("camera.contact")} mayWait />
    </ol>
  `;
}

function WhyNoSerial() {
  const { lanTlsUrl } = station.value;
  return html`
    <${Notice}>
      ${isSecureContext ? t("serial.noSupport") : t("serial.needsHttps")}${" "}
      ${
        !isSecureContext &&
        lanTlsUrl &&
        html`
          <a href="${lanTlsUrl}/${location.hash}">${lanTlsUrl}</a>
        `
      }
    <//>
  `;
}

function Firmware() {
  const published = useData("/api/admin/firmware");
  const draw = ({ manifest }) => {
    if (!manifest) {
      return html`
        <p class="hint">
          ${t("camera.noFirmware")}${" "}
          <a href=${link(["admin", "firmware"])}>${t("camera.publish")}</a>
        </p>
      `;
    }
    if (hasSerial())
      return html`
        <${Flasher} version=${manifest.version} />
      `;
    return html`
      <${Copyable} label=${t("camera.flashByHand")} text="esptool write-flash 0x0 firmware.bin" />
      <div><${Button} icon="download" href="/firmware.bin" download>firmware.bin<//></div>
    `;
  };
  return html`
    <${Loaded} of=${published}>${draw}<//>
  `;
}

function Flasher({ version }) {
  const [state, setState] = useState({});

  async function flash(port) {
    setState({ progress: 0 });
    try {
      const { flashCamera } = await import("./flasher.js");
      await flashCamera(port, (progress) => setState({ progress }));
      setState({ isDone: true });
    } catch (error) {
      setState({ error });
    }
  }
  const ask = () =>
    askFirst({
      title: t("camera.flashVersion", { version }),
      text: t("camera.flashWarning"),
      submit: t("camera.choosePort"),
      kind: "primary",
      async action() {
        const port = await choosePort();
        if (port) flash(port);
      },
    });

  if (state.progress !== undefined) {
    return html`
      <p>${t("camera.flashing")}</p>
      <${Progress} label=${t("camera.flashing")} value=${state.progress} />
    `;
  }
  return html`
    <div><${Button} icon="chip" onClick=${ask}>${t("camera.flashVersion", { version })}<//></div>
    ${
      state.isDone &&
      html`
        <${Notice} tone="good">${t("camera.flashed")}<//>
      `
    }
    ${
      state.error &&
      html`
        <${Notice} tone="bad">${t("camera.flashFailed", { reason: state.error.message })}<//>
      `
    }
  `;
}

function SendCommand({ address }) {
  const [reply, setReply] = useState(null);

  async function send() {
    const port = await choosePort();
    if (!port) return;
    setReply(null);
    setReply(await pointAtStation(port, address));
  }
  return html`
    <div><${Button} kind="primary" onClick=${send}>${t("camera.send")}<//></div>
    ${
      reply &&
      html`
        <${Notice} tone=${reply.isConfirmed ? "good" : "warn"}>
          ${reply.isConfirmed ? t("camera.sent") : t("camera.unconfirmed")}
        <//>
        ${
          reply.transcript &&
          html`
            <details>
              <summary>${t("camera.transcript")}</summary>
              <pre>${reply.transcript}</pre>
            </details>
          `
        }
      `
    }
  `;
}
