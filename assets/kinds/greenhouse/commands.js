import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { ago, dotted } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { Button } from "../../ui/button.js";
import { openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Badge, Card, Item, List } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { t } from "./texts.js";

const SHOWN = 8;
const TONES = { pending: "honey", delivered: "honey", done: "good", failed: "bad" };

const ACTUATOR = { name: "actuator", placeholder: "pump_1" };
const FIELDS = {
  turn_on: [ACTUATOR],
  turn_off: [ACTUATOR],
  set_pwm: [ACTUATOR, { name: "value", type: "number", min: 0, max: 255 }],
  reset: [],
  wifi_update: [{ name: "ssid" }, { name: "password", type: "password", autocomplete: "off" }],
  firmware_update: [{ name: "url", type: "url" }, { name: "version" }],
};

export function Commands({ path, firmware }) {
  const commands = useData(path, { everyS: 10 });
  const line = ({ id, type, details, state, createdAt, error }) => html`
    <${Item}
      key=${id}
      title=${dotted(t(`command.${type}`), ...Object.values(details).map(String))}
      detail=${dotted(ago(createdAt), error)}
    >
      <${Badge} tone=${TONES[state]}>${t(`state.${state}`)}<//>
      ${
        state === "pending" &&
        html`
          <${Button}
            kind="quiet small"
            icon="close"
            label=${t("withdraw")}
            onClick=${() => api.delete(path + url`/${id}`)}
          />
        `
      }
    <//>
  `;
  const draw = (data) => html`
    <${List} items=${data.commands.slice(0, SHOWN)} line=${line} empty=${t("noCommands")} />
  `;
  const send = () =>
    openForm({
      title: t("send"),
      submit: t("queue"),
      fields: html`
        <${CommandFields} firmware=${firmware} />
      `,
      onSubmit: ({ value, ...command }) =>
        api.post(path, { ...command, value: value && Number(value) }),
    });
  return html`
    <${Card}
      title=${t("commands")}
      hint=${t("commandsHint")}
      actions=${html`
        <${Button} kind="small" icon="plus" onClick=${send}>${t("send")}<//>
      `}
    >
      <${Loaded} of=${commands}>${draw}<//>
    <//>
  `;
}

function CommandFields({ firmware }) {
  const [type, setType] = useState(firmware?.startsWith("v3.") ? "wifi_update" : "turn_on");
  const options = Object.keys(FIELDS).map((name) => [name, t(`command.${name}`)]);
  const hint = FIELDS[type].includes(ACTUATOR) ? t("forOlder") : t("forNewer");
  return html`
    <${Field}
      name="type"
      label=${t("command")}
      hint=${hint}
      options=${options}
      value=${type}
      onChange=${({ target }) => setType(target.value)}
    />
    ${FIELDS[type].map(
      (field) => html`
        <${Field} key=${field.name} label=${t(`field.${field.name}`)} required ...${field} />
      `,
    )}
  `;
}
