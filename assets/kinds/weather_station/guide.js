import { html } from "../../lib/html.js";
import { Copyable } from "../../ui/copyable.js";
import { deviceAddress, FirstContact, LoopbackWarning, Step } from "../steps.js";
import { t } from "./texts.js";

export default function WeatherStationGuide() {
  const address = deviceAddress();
  const { hostname, port } = new URL(address);
  return html`
    <ol class="steps">
      <${Step} title=${t("app")} text=${t("appText")} />
      <${Step} title=${t("enter")} text=${t("enterText")}>
        <${Copyable} label=${t("host")} text=${hostname} />
        <${Copyable} label=${t("path")} text="/data/report/" />
        <${Copyable} label=${t("port")} text=${port || "80"} />
        <${LoopbackWarning} address=${address} />
        <details>
          <summary>${t("underground")}</summary>
          <div class="stack tight">
            <p>${t("undergroundText")}</p>
            <${Copyable} label=${t("path")} text="/weatherstation/updateweatherstation.php?" />
          </div>
        </details>
      <//>
      <${FirstContact} kind="weather_station" text=${t("contact")} mayWait />
    </ol>
  `;
}
