/** What is being published on the broker, and picking a value from it. */
import { api } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { ago, dotted, number } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { describeMetric } from "../../shared/metrics.js";
import { Button } from "../../ui/button.js";
import { openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Item, List, Notice } from "../../ui/layout.js";
import { Search } from "../../ui/search.js";
import { Loaded } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { SettingsButton } from "../steps.js";
import { t } from "./texts.js";

const SHOWN = 60;
const FRAME_WORDS = /^(zigbee2mqtt|tele|homeassistant|sensor|state)$/i;

export default function MqttGuide({ query }) {
  const published = useData("/api/mqtt/published", { everyS: 3 });
  const picked = useData("/api/mqtt/values").data?.values ?? [];

  const draw = ({ broker, lastError, values, units }) => {
    if (broker === "off")
      return html`
        <${Notice} tone="warn">${t("off")}<//>
        <${SettingsButton} section="mqtt" />
      `;
    const search = (query.q ?? "").toLowerCase();
    const matching = values
      .filter(({ topic, field, sender }) =>
        `${topic} ${field} ${sender}`.toLowerCase().includes(search),
      )
      .sort((first, second) => !first.metric - !second.metric);
    const line = (value) => {
      const own = picked.find(
        ({ topic, field, sender }) =>
          topic === value.topic &&
          field === value.field &&
          (sender ?? value.sender) === value.sender,
      );
      return html`
        <${Line}
          key="${value.topic} ${value.field} ${value.sender}"
          value=${value}
          units=${units}
          picked=${own}
        />
      `;
    };
    return html`
      ${
        lastError
          ? html`
              <${Notice} tone="bad">${t("failed", { reason: lastError })}<//>
            `
          : html`
              <p class="waiting">${t("listening")}</p>
            `
      }
      <p class="hint">${t("patience")}</p>
      <${Search} query=${query} />
      <${List} items=${matching.slice(0, SHOWN)} line=${line} />
      ${
        matching.length > SHOWN &&
        html`
          <p class="hint">${t("more", { count: matching.length - SHOWN })}</p>
        `
      }
    `;
  };
  return html`
    <div class="stack"><${Loaded} of=${published}>${draw}<//></div>
  `;
}

function Line({ value, units, picked }) {
  const { topic, field, sender, unit, at } = value;
  async function pick() {
    const { sites } = await api.get("/api/sites");
    openForm({
      title: dotted(topic, field),
      submit: t("record"),
      fields: html`
        <${Choices} value=${value} units=${units} sites=${sites} />
      `,
      onSubmit: ({ site, ...choices }) =>
        api.post("/api/mqtt/values", {
          topic,
          field,
          sender,
          siteId: Number(site) || null,
          ...choices,
        }),
    });
  }
  return html`
    <${Item}
      title=${`${field || topic}: ${number(value.value, 2)} ${unit ?? ""}`}
      detail=${dotted(field && topic, sender, at ? ago(at) : t("retained"))}
    >
      ${
        picked
          ? html`
              <a href=${link(["devices", picked.deviceId])}>${t("recorded")}</a>
            `
          : html`
              <${Button} kind="small" icon="plus" onClick=${pick}>${t("record")}<//>
            `
      }
    <//>
  `;
}

function Choices({ value, units, sites }) {
  const [metric, setMetric] = useState(value.metric ?? "");
  const name = value.topic.split("/").filter((word) => !FRAME_WORDS.test(word));
  return html`
    <${Field}
      name="name"
      label=${common("name")}
      hint=${t("nameHint")}
      initial=${dotted(name.join(" "), value.sender).slice(0, 100)}
      maxlength="100"
      required
    />
    <div class="grid fields">
      <${Field}
        name="metric"
        label=${t("quantity")}
        options=${[["", "–"], ...Object.keys(units).map((one) => [one, describeMetric(one).label])]}
        initial=${metric}
        required
        onChange=${({ target }) => setMetric(target.value)}
      />
      <${Field}
        key=${metric}
        name="unit"
        label=${t("unit")}
        options=${(units[metric] ?? []).map((unit) => [unit, unit])}
        initial=${value.unit}
      />
    </div>
    <${Field}
      name="site"
      label=${t("site")}
      hint=${sites.length ? t("siteHint") : t("noSites")}
      options=${[["", t("noSite")], ...sites.map((site) => [site.id, site.name])]}
    />
  `;
}
