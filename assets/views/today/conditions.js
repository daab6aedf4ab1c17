import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { viewer } from "../../lib/session.js";
import { byRank, describeMetric, isFromOpenMeteo, WeatherCredit } from "../../shared/metrics.js";
import { Icon } from "../../ui/icon.js";
import { Card } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { t } from "./texts.js";

const MOST_LOCAL_FIRST = ["sensor", "light_meter", "logger", "camera", "greenhouse"];

/** One value for each quantity, from the device that is closest to the open air. */
function pick(values, devices) {
  const closeness = (value) => MOST_LOCAL_FIRST.indexOf(value.device.kind);
  const candidates = values
    .map((value) => ({
      ...value,
      ...describeMetric(value.metric),
      device: devices.find(({ id }) => id === value.deviceId),
    }))
    .filter((value) => value.isClimate && value.device)
    .sort((first, second) => closeness(first) - closeness(second) || byRank(first, second));
  const isFirst = (value) => candidates.find((other) => other.rank === value.rank) === value;
  return candidates.filter(isFirst).sort(byRank);
}

export function Conditions({ devices }) {
  const conditions = useData("/api/conditions", { everyS: 60 });
  const tile = ({ device, metric, icon, label, format, value }) => html`
    <li>
      <a href=${link(["devices", device.id], { metric })}>
        <span class="hint">
          <${Icon} name=${icon} />
          ${label}
        </span>
        <span class="figure">${format(value)}</span>
        <span class="hint source">${device.label}</span>
      </a>
    </li>
  `;
  const draw = ({ values }) => {
    const shown = pick(values, devices);
    if (!shown.length)
      return html`
        <p class="hint">${viewer() ? t("conditions.none") : t("conditions.guest")}</p>
      `;
    return html`
      <ul class="conditions">
        ${shown.map(tile)}
      </ul>
      ${
        shown.some(isFromOpenMeteo) &&
        html`
          <${WeatherCredit} />
        `
      }
    `;
  };
  return html`
    <${Card} class="stack" title=${t("conditions")}><${Loaded} of=${conditions}>${draw}<//><//>
  `;
}
