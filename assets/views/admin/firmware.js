import { api, formData } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { bytes, dayAndTime } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { useDevices } from "../../shared/devices.js";
import { Button } from "../../ui/button.js";
import { askFirst, openForm } from "../../ui/dialog.js";
import { Checkbox, Field } from "../../ui/form.js";
import { Badge, Card, Facts, Item, List } from "../../ui/layout.js";
import { Empty, Loaded } from "../../ui/states.js";
import { t } from "./texts.js";

const FIRMWARE = "/api/admin/firmware";

export function Firmware() {
  const published = useData(FIRMWARE);
  const manifest = published.data?.manifest;
  // A camera that the station asks has neither, and takes no firmware from it.
  const callsIn = (device) => device.kind === "camera" && (device.address || device.firmware);
  const cameras = useDevices().data?.filter(callsIn) ?? [];
  const actions = html`
    ${
      manifest &&
      html`
        <${Button} kind="small danger" onClick=${withdraw}>${t("firmware.withdraw")}<//>
      `
    }
    <${Button} kind="small primary" icon="upload" onClick=${() => publish(manifest)}>
      ${t("firmware.publish")}
    <//>
  `;
  const release = () =>
    manifest
      ? html`
          <${Facts} facts=${factsOf(manifest)} />
        `
      : html`
          <${Empty} icon="chip" title=${t("firmware.none")} text=${t("firmware.noneText")} />
        `;
  const camera = ({ id, label, firmware }) => html`
    <${Item} key=${id} href=${link(["devices", id])} icon="camera" title=${label}>
      ${
        firmware &&
        html`
          <${Badge} tone=${firmware === manifest?.version && "good"}>${firmware}<//>
        `
      }
    <//>
  `;
  return html`
    <${Card} title=${t("firmware.title")} hint=${t("firmware.hint")} actions=${actions}>
      <${Loaded} of=${published}>${release}<//>
    <//>
    ${
      cameras.length > 0 &&
      html`
        <${Card} title=${t("firmware.running")}>
          <${List} items=${cameras} line=${camera} />
        <//>
      `
    }
  `;
}

const factsOf = (manifest) => [
  [t("firmware.version"), manifest.version],
  [t("firmware.sequence"), manifest.sequence],
  [t("firmware.published"), dayAndTime(manifest.built_at)],
  [t("firmware.size"), bytes(manifest.app_size)],
];

function publish(current) {
  openForm({
    title: t("firmware.publish"),
    submit: t("firmware.publish"),
    fields: html`
      <${Field}
        name="merged"
        type="file"
        accept=".bin"
        label=${t("firmware.image")}
        hint=${t("firmware.imageHint")}
        required
      />
      <div class="grid fields">
        <${Field} name="version" label=${t("firmware.version")} maxlength="31" required />
        <${Field}
          name="sequence"
          type="number"
          min="1"
          label=${t("firmware.sequence")}
          initial=${current && current.sequence + 1}
          required
        />
      </div>
      <p class="hint">${t("firmware.sequenceHint")}</p>
      <${Checkbox} name="allow_downgrade" value="true" label=${t("firmware.downgrade")} />
    `,
    onSubmit: (values) => api.post(FIRMWARE, formData(values)),
  });
}

function withdraw() {
  askFirst({
    title: t("firmware.withdrawTitle"),
    text: t("firmware.withdrawText"),
    submit: t("firmware.withdraw"),
    action: () => api.delete(FIRMWARE),
  });
}
