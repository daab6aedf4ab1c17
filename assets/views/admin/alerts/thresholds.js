import { api, url } from "../../../lib/api.js";
import { useData } from "../../../lib/data.js";
import { html } from "../../../lib/html.js";
import { useSubjects } from "../../../shared/devices.js";
import { byRank, describeMetric } from "../../../shared/metrics.js";
import { Button } from "../../../ui/button.js";
import { openForm } from "../../../ui/dialog.js";
import { Field } from "../../../ui/form.js";
import { Card, Item, List } from "../../../ui/layout.js";
import { t as common } from "../../../ui/texts.js";
import { ALERTS, Removal } from "./removal.js";
import { t } from "./texts.js";

const USUAL_METRICS = ["temperature_c", "humidity_pct", "soil_moisture_pct", "battery_pct"];
const NEST_COUNTS = ["nests_sealed", "nests_empty", "nest_openings"];

function inWords({ metric, above, below }) {
  const { label, format } = describeMetric(metric);
  const limits = [
    below !== null && t("isBelow", { value: format(below) }),
    above !== null && t("isAbove", { value: format(above) }),
  ];
  return `${label} ${limits.filter(Boolean).join(` ${t("or")} `)}`;
}

export function Thresholds({ thresholds }) {
  const devices = useSubjects().data ?? [];
  const current = useData("/api/conditions").data?.values ?? [];
  const line = (threshold) => {
    const { id, metric, deviceId } = threshold;
    const where = deviceId
      ? (devices.find((device) => device.id === deviceId)?.label ?? deviceId)
      : t("anyDevice");
    return html`
      <${Item}
        key=${id}
        icon=${describeMetric(metric).icon}
        title=${inWords(threshold)}
        detail=${where}
      >
        <${Removal} entry=${threshold} name=${inWords(threshold)} path=${url`/thresholds/${id}`} />
      <//>
    `;
  };
  const add = html`
    <${Button} kind="small" icon="plus" onClick=${() => addThreshold(devices, current)}>
      ${t("addThreshold")}
    <//>
  `;
  return html`
    <${Card} title=${t("thresholds")} hint=${t("thresholdsHint")} actions=${add}>
      <${List} items=${thresholds} line=${line} />
    <//>
  `;
}

function addThreshold(devices, current) {
  const metrics = new Set([
    ...USUAL_METRICS,
    ...NEST_COUNTS,
    ...current.toSorted(byRank).map(({ metric }) => metric),
  ]);
  const limit = (text) => (text === "" ? undefined : Number(text));
  openForm({
    title: t("addThreshold"),
    submit: common("add"),
    fields: html`
      <${Field}
        name="metric"
        label=${t("metric")}
        options=${[...metrics].map((metric) => [metric, describeMetric(metric).label])}
      />
      <${Field}
        name="deviceId"
        label=${t("device")}
        options=${[["", t("anyDevice")], ...devices.map(({ id, label }) => [id, label])]}
      />
      <div class="grid fields">
        <${Field} name="below" type="number" step="any" label=${t("below")} />
        <${Field} name="above" type="number" step="any" label=${t("above")} />
      </div>
    `,
    onSubmit: ({ metric, deviceId, above, below }) =>
      api.post(`${ALERTS}/thresholds`, {
        metric,
        deviceId: deviceId || undefined,
        above: limit(above),
        below: limit(below),
      }),
  });
}
