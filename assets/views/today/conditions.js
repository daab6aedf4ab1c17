import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { viewer } from "../../lib/session.js";
import { isHotel } from "../../shared/devices.js";
import { byRank, describeMetric, isFromOpenMeteo, WeatherCredit } from "../../shared/metrics.js";
import { NoWeather } from "../../shared/no-weather.js";
import { Icon } from "../../ui/icon.js";
import { Card } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { t } from "./texts.js";

/** Devices in the open air come first, then a hotel's forecast, then those indoors. */
function closeness({ device }) {
  if (device.weather !== "none") return device.reports ? 0 : 1;
  return isHotel(device) ? 2 : 3;
}

/** One value for each quantity, from the device that is closest to the open air. */
function pick(values, devices) {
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
        <div class="hint stack tight">
          <p>${viewer() ? t("conditions.none") : t("conditions.guest")}</p>
          ${
            devices.some(isHotel) &&
            html`
              <${NoWeather} hotels=${devices.filter(isHotel)} />
            `
          }
        </div>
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
