import { GUIDES } from "../kinds/index.js";
import { ROOT_URL } from "../lib/address.js";
import { html } from "../lib/html.js";
import { link } from "../lib/router.js";
import { station } from "../lib/session.js";
import { Button } from "../ui/button.js";
import { Card, Item } from "../ui/layout.js";
import { PhotoDrop } from "./photo-drop.js";
import { t } from "./texts.js";

/** The address that devices use. The page's own is right wherever it is a plain LAN address. */
export function deviceAddress() {
  const isOnLan = /^http:\/\/(?!127\.)[\d.:]+$/.test(ROOT_URL);
  return isOnLan ? ROOT_URL : (station.value.lanUrl ?? ROOT_URL);
}

export const setServerCommand = (address) => `set-server ${address}/new_module ${address}/upload`;

/** What a station shows until it has a hotel. */
export function Welcome() {
  const offer = ({ name, icon, words }) => html`
    <${Item}
      href=${link(["connect", name])}
      icon=${icon}
      tone="honey"
      title=${words(`${name}.title`)}
      detail=${words(`${name}.about`)}
    />
  `;
  return html`
    <div class="grid">
      <${Card} title=${t("welcome.photo")} hint=${t("welcome.photoHint")}>
        <${PhotoDrop} />
      <//>
      <${Card} class="stack" title=${t("welcome.devices")} hint=${t("welcome.devicesHint")}>
        <ul class="list">
          ${GUIDES.filter((guide) => guide.isCommon).map(offer)}
        </ul>
        <div><${Button} href=${link(["connect"])}>${t("welcome.other")}<//></div>
      <//>
    </div>
  `;
}
