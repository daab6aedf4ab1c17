import { html } from "../lib/html.js";
import { go, link } from "../lib/router.js";
import { station } from "../lib/session.js";
import { Button } from "../ui/button.js";
import { Copyable } from "../ui/copyable.js";
import { Card } from "../ui/layout.js";
import { PhotoDrop } from "./photo-drop.js";
import { t } from "./texts.js";

/** The address that devices use. The page's own is right wherever it is a plain LAN address. */
export function deviceAddress() {
  const isOnLan = /^http:\/\/(?!127\.)[\d.:]+$/.test(location.origin);
  return isOnLan ? location.origin : (station.value.lanUrl ?? location.origin);
}

export const setServerCommand = (address) => `set-server ${address}/new_module ${address}/upload`;

export const showCapture = (capture) =>
  go(link(["hotel", capture.moduleId], { photo: capture.id }));

/** What a station shows until it has a hotel. */
export function Welcome() {
  return html`
    <div class="grid">
      <${Card} title=${t("welcome.photo")} hint=${t("welcome.photoHint")}>
        <${PhotoDrop} target=${{ name: t("welcome.hotelName") }} isFirst onAdded=${showCapture} />
      <//>
      <${Card} class="stack" title=${t("welcome.camera")} hint=${t("welcome.cameraHint")}>
        <p>${t("welcome.cameraText")}</p>
        <${Copyable} label=${t("welcome.command")} text=${setServerCommand(deviceAddress())} />
        <div class="row">
          <${Button} icon="camera" href=${link(["connect", "camera"])}>${t("welcome.guide")}<//>
          <${Button} kind="quiet" href=${link(["connect"])}>${t("welcome.other")}<//>
        </div>
      <//>
    </div>
  `;
}
