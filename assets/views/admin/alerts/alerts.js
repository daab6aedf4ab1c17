import { api, url } from "../../../lib/api.js";
import { useData } from "../../../lib/data.js";
import { ago, dotted } from "../../../lib/format.js";
import { html, useState } from "../../../lib/html.js";
import { UPKEEP_EVENTS } from "../../../lib/live.js";
import { link } from "../../../lib/router.js";
import { Button } from "../../../ui/button.js";
import { Checkbox } from "../../../ui/form.js";
import { Badge, Card, Item, List, Notice } from "../../../ui/layout.js";
import { Loaded } from "../../../ui/states.js";
import { toast } from "../../../ui/toast.js";
import { ALERTS, Removal } from "./removal.js";
import { addService } from "./services/form.js";
import { t } from "./texts.js";
import { Thresholds } from "./thresholds.js";

const SHOWN_ALERTS = 8;

export function Alerts() {
  const overview = useData(ALERTS, { on: UPKEEP_EVENTS, everyS: 15 });
  const draw = ({ offline, targets, kinds, thresholds, recent, mqtt }) => html`
    ${
      offline &&
      html`
        <${Notice} tone="warn">${t("offline")}<//>
      `
    }
    <div class="grid">
      <div class="stack loose">
        <${Targets} targets=${targets} />
        <${Kinds} kinds=${kinds} />
        <${Thresholds} thresholds=${thresholds} />
      </div>
      <div class="stack loose">
        <${Recent} alerts=${recent} />
        <${HomeAssistant} ...${mqtt} />
      </div>
    </div>
  `;
  return html`
    <${Loaded} of=${overview}>${draw}<//>
  `;
}

function Targets({ targets }) {
  const [results, setResults] = useState([]);
  const test = async () => setResults((await api.post(`${ALERTS}/test`)).results);
  const line = (target) => html`
    <${Item}
      key=${target.id}
      icon="bell"
      tone=${target.lastError && "warn"}
      title=${target.label}
      detail=${dotted(target.queued > 0 && t("queued", { count: target.queued }), target.lastError)}
    >
      <${Removal} entry=${target} name=${target.label} path=${url`/targets/${target.id}`} />
    <//>
  `;
  const result = ({ label, error }) => html`
    <${Notice} tone=${error ? "bad" : "good"}>
      ${error ? `${label}: ${error}` : t("testSent", { label })}
    <//>
  `;
  return html`
    <${Card} class="stack" title=${t("targets")} hint=${t("targetsHint")}>
      <${List} items=${targets} line=${line} />
      ${results.map(result)}
      <div class="row">
        <${Button} kind=${!targets.length && "primary"} icon="plus" onClick=${addService}>
          ${t("addTarget")}
        <//>
        ${
          targets.length > 0 &&
          html`
            <${Button} onClick=${test}>${t("test")}<//>
          `
        }
      </div>
    <//>
  `;
}

function Kinds({ kinds }) {
  const change = (kind, box) =>
    api.put(`${ALERTS}/kinds`, { [kind]: box.checked }).catch((error) => {
      box.checked = !box.checked;
      toast(error.message, "bad");
    });
  const option = ([kind, isOn]) => html`
    <${Checkbox}
      label=${t(`kind.${kind}`)}
      initial=${isOn}
      onChange=${({ target }) => change(kind, target)}
    />
  `;
  return html`
    <${Card} title=${t("kinds")}>
      <div class="stack tight">${Object.entries(kinds).map(option)}</div>
    <//>
  `;
}

function Recent({ alerts }) {
  const line = ({ id, title, body, at }) => html`
    <${Item} key=${id} title=${title} detail=${dotted(ago(at), body)} />
  `;
  return html`
    <${Card} title=${t("recent")}>
      <${List} items=${alerts.slice(0, SHOWN_ALERTS)} line=${line} empty=${t("noneYet")} />
    <//>
  `;
}

function HomeAssistant({ state, broker, lastError }) {
  const badge = html`
    <${Badge} tone=${{ connected: "good", connecting: "warn" }[state]}>${t(`mqtt.${state}`)}<//>
  `;
  return html`
    <${Card} class="stack" title="Home Assistant" hint=${broker} actions=${badge}>
      <p>${state === "off" ? t("mqtt.offText") : t("mqtt.onText")}</p>
      ${
        state === "off" &&
        html`
          <div><${Button} href=${link(["admin", "settings", "mqtt"])}>${t("mqtt.connect")}<//></div>
        `
      }
      ${
        state !== "connected" &&
        lastError &&
        html`
          <${Notice} tone="warn">${lastError}<//>
        `
      }
    <//>
  `;
}
