/** A greenhouse node's sensor set-up, and the commands that wait for it. */
import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { Button } from "../../ui/button.js";
import { openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Card, Item, List } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { Commands } from "./commands.js";
import { t } from "./texts.js";

const SENSOR_TYPES = ["dht_sopra_temp", "dht_sotto_temp"];
/** The board's pin names, and the chip's names for them. */
const PINS = {
  D0: "GPIO16",
  D1: "GPIO5",
  D2: "GPIO4",
  D4: "GPIO2",
  D5: "GPIO14",
  D6: "GPIO12",
  D7: "GPIO13",
  D8: "GPIO15",
};

export default function Greenhouse({ device: { id } }) {
  const path = url`/api/greenhouse/nodes/${id}`;
  const node = useData(path);
  const sensors = node.data?.sensors;
  const line = ({ sensorType, portId }) => html`
    <${Item} icon="thermometer" title=${t.or(`type.${sensorType}`, sensorType)} detail=${portId} />
  `;
  const edit =
    sensors &&
    html`
      <${Button} kind="small" icon="edit" onClick=${() => editSensors(path, sensors)}>
        ${t("setUp")}
      <//>
    `;
  return html`
    <div class="grid">
      <${Card} title=${t("sensors")} hint=${t("sensorsHint")} actions=${edit}>
        <${Loaded} of=${node}>
          ${() => html`
            <${List} items=${sensors} line=${line} empty=${t("noSensors")} />
          `}
        <//>
      <//>
      <${Commands} path="${path}/commands" firmware=${node.data?.firmwareVersion} />
    </div>
  `;
}

function editSensors(path, sensors) {
  const field = (type) => {
    const port = sensors.find((sensor) => sensor.sensorType === type)?.portId;
    const options = new Map([
      ["", t("notConnected")],
      ...Object.entries(PINS).map(([pin, gpio]) => [gpio, `${pin} (${gpio})`]),
    ]);
    const initial = PINS[port] ?? port;
    if (initial && !options.has(initial)) options.set(initial, initial);
    return html`
      <${Field}
        name=${type}
        label=${t(`type.${type}`)}
        options=${[...options]}
        initial=${initial}
      />
    `;
  };
  openForm({
    title: t("sensors"),
    fields: SENSOR_TYPES.map(field),
    onSubmit(ports) {
      const chosen = SENSOR_TYPES.filter((type) => ports[type]);
      if (!chosen.length) throw new Error(t("needsOne"));
      return api.put(`${path}/sensors`, {
        sensors: chosen.map((type) => ({ sensorType: type, portId: ports[type] })),
      });
    },
  });
}
