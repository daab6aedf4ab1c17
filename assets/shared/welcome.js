import { GUIDES } from "../kinds/index.js";
import { html } from "../lib/html.js";
import { link } from "../lib/router.js";
import { Button } from "../ui/button.js";
import { Card, Item, List } from "../ui/layout.js";
import { PhotoDrop } from "./photo-drop.js";
import { t } from "./texts.js";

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
        <${List} items=${GUIDES.filter((guide) => guide.isCommon)} line=${offer} />
        <div><${Button} href=${link(["connect"])}>${t("welcome.other")}<//></div>
      <//>
    </div>
  `;
}
