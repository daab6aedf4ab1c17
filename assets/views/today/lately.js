import { useData } from "../../lib/data.js";
import { daysAgo } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { isHotel } from "../../shared/devices.js";
import { WeatherCredit } from "../../shared/metrics.js";
import { BeforeAfter, isRange, lookName, nestName, whenText } from "../../shared/nests.js";
import { t as words } from "../../shared/texts.js";
import { readWeatherOfChanges } from "../../shared/weather.js";
import { Button } from "../../ui/button.js";
import { Icon } from "../../ui/icon.js";
import { Card, List } from "../../ui/layout.js";
import { Empty } from "../../ui/states.js";
import { t } from "./texts.js";

const STEP = 5;

const when = ({ lastSeenOtherwise: after, date }) =>
  isRange(after, date) ? whenText(after, date) : daysAgo(date);

export function Lately({ changes, devices }) {
  const [limit, setLimit] = useState(STEP);
  const shown = changes.slice(0, limit);
  const weather = useData(() => readWeatherOfChanges(shown), {
    deps: shown.map((change) => change.moduleId + change.lastSeenOtherwise + change.date),
    keep: true,
  }).data;
  const hotels = devices.filter(isHotel);
  const hotelOf = (change) =>
    hotels.length > 1 && hotels.find(({ id }) => id === change.moduleId)?.label;

  const line = (change) => html`
    <li key="${change.nestId} ${change.date} ${change.kind}">
      <a class="item" href=${link(["hotel", change.moduleId], { nest: change.nestId })}>
        <${BeforeAfter} before=${change.beforeSnip} after=${change.afterSnip} look=${change.kind} />
        <span class="item-text">
          <strong>${nestName(change)}</strong>
          <span class="hint pieces">
            <strong data-look=${change.kind}>${lookName(change.kind)}</strong>
            <span>${when(change)}</span>
            <em>${!change.confirmed && words("unconfirmed")}</em>
          </span>
          <span class="hint pieces">
            <span>${hotelOf(change)}</span>
            ${
              weather?.of(change) &&
              html`
                <span>
                  <${Icon} name="thermometer" />
                  ${weather.of(change)}
                </span>
              `
            }
          </span>
        </span>
      </a>
    </li>
  `;
  return html`
    <${Card} class="lately" title=${t("lately")}>
      <${List}
        items=${shown}
        line=${line}
        empty=${html`
          <${Empty} icon="hotel" title=${t("lately.empty")} text=${t("lately.emptyText")} />
        `}
      />
      <div class="row spread">
        ${
          changes.length > limit &&
          html`
            <${Button} kind="small" onClick=${() => setLimit(limit + 2 * STEP)}>
              ${t("lately.more")}
            <//>
          `
        }
        ${
          weather?.usesOpenMeteo &&
          html`
            <${WeatherCredit} />
          `
        }
      </div>
    <//>
  `;
}
