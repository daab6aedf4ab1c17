import { GUIDES } from "../../kinds/index.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { isAdmin } from "../../lib/session.js";
import { Icon } from "../../ui/icon.js";
import { Card, Page } from "../../ui/layout.js";
import { Lazy } from "../../ui/lazy.js";
import { Locked } from "../../ui/states.js";
import { t } from "./texts.js";

export default function Connect({ path: [name], query }) {
  const guide = GUIDES.find((one) => one.name === name);
  if (!guide)
    return html`
      <${Choice} />
    `;
  const { words, load, isForVisitors } = guide;
  return html`
    <${Page}
      title=${words(`${name}.title`)}
      subtitle=${words(`${name}.about`)}
      back=${{ href: link(["connect"]), label: t("title") }}
    >
      <${Card} class="guide">
        ${
          !isForVisitors && !isAdmin()
            ? html`
                <${Locked} />
              `
            : html`
                <${Lazy} key=${name} load=${load} query=${query} />
              `
        }
      <//>
    <//>
  `;
}

function Choice() {
  const option = ({ name, icon, words }) => html`
    <a class="card item" href=${link(["connect", name])}>
      <span class="tile honey"><${Icon} name=${icon} /></span>
      <span class="item-text">
        <strong>${words(`${name}.title`)}</strong>
        <span class="hint">${words(`${name}.about`)}</span>
      </span>
      <${Icon} name="right" />
    </a>
  `;
  return html`
    <${Page} title=${t("title")} back=${{ href: link(["devices"]), label: t("devices") }}>
      <div class="grid kinds">${GUIDES.map(option)}</div>
    <//>
  `;
}
