import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { describeMetric } from "../../shared/metrics.js";
import { Button } from "../../ui/button.js";
import { Card, Item, List } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { t } from "./texts.js";

export default function RecordedValues({ device }) {
  const line = ({ id, topic, field, sender, metric, unit }) => {
    const { icon, label } = describeMetric(metric);
    return html`
      <${Item} key=${id} icon=${icon} title=${label} detail=${dotted(topic, field, sender, unit)}>
        <${Button} kind="small" onClick=${() => api.delete(url`/api/mqtt/values/${id}`)}>
          ${t("stop")}
        <//>
      <//>
    `;
  };
  const draw = ({ values }) => html`
    <${List} items=${values.filter(({ deviceId }) => deviceId === device.id)} line=${line} />
  `;
  const add = html`
    <${Button} kind="small" icon="plus" href=${link(["connect", "mqtt"])}>${t("another")}<//>
  `;
  return html`
    <${Card} title=${t("values")} actions=${add}>
      <${Loaded} of=${useData("/api/mqtt/values")}>${draw}<//>
    <//>
  `;
}
