import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { isAdmin } from "../../lib/session.js";
import { Icon } from "../../ui/icon.js";
import { Card, Page } from "../../ui/layout.js";
import { Locked } from "../../ui/states.js";
import { CameraGuide } from "./camera.js";
import { GreenhouseGuide, LightMeterGuide, PhotoGuide, SensorGuide } from "./guides.js";
import { ReadingsImport } from "./readings-import.js";
import { t } from "./texts.js";

const GUIDES = {
  camera: { icon: "camera", Guide: CameraGuide },
  photos: { icon: "image", Guide: PhotoGuide, needsAdmin: true },
  sensor: { icon: "thermometer", Guide: SensorGuide, needsAdmin: true },
  greenhouse: { icon: "leaf", Guide: GreenhouseGuide, needsAdmin: true },
  light: { icon: "sun", Guide: LightMeterGuide, needsAdmin: true },
  file: { icon: "list", Guide: ReadingsImport, needsAdmin: true },
};

export default function Connect({ path: [kind] }) {
  if (!Object.hasOwn(GUIDES, kind))
    return html`
      <${Choice} />
    `;
  const { Guide, needsAdmin } = GUIDES[kind];
  return html`
    <${Page}
      title=${t(`${kind}.title`)}
      subtitle=${t(`${kind}.about`)}
      back=${{ href: link(["connect"]), label: t("title") }}
    >
      <${Card} class="guide">
        ${
          needsAdmin && !isAdmin()
            ? html`
                <${Locked} />
              `
            : html`
                <${Guide} />
              `
        }
      <//>
    <//>
  `;
}

function Choice() {
  const option = ([kind, { icon }]) => html`
    <a class="card item" href=${link(["connect", kind])}>
      <span class="tile honey"><${Icon} name=${icon} /></span>
      <span class="item-text">
        <strong>${t(`${kind}.title`)}</strong>
        <span class="hint">${t(`${kind}.about`)}</span>
      </span>
      <${Icon} name="right" />
    </a>
  `;
  return html`
    <${Page} title=${t("title")} back=${{ href: link(["devices"]), label: t("devices") }}>
      <div class="grid kinds">${Object.entries(GUIDES).map(option)}</div>
    <//>
  `;
}
