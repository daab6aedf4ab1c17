import { kindOf } from "../../kinds/index.js";
import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { ago, day } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { DEVICE_EVENTS } from "../../lib/live.js";
import { go, link, queryString, setQuery } from "../../lib/router.js";
import { isAdmin, viewer } from "../../lib/session.js";
import { isHotel, kindName, StatusBadge, troubles, warningText } from "../../shared/devices.js";
import { chosenDays, MetricChart } from "../../shared/metric-chart.js";
import { byRank, describeMetric, isFromOpenMeteo, WeatherCredit } from "../../shared/metrics.js";
import { placeText } from "../../shared/places.js";
import { backfillWeather } from "../../shared/weather.js";
import { Button } from "../../ui/button.js";
import { askFirst, openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Card, Facts, Notice, Page } from "../../ui/layout.js";
import { Lazy } from "../../ui/lazy.js";
import { Empty, Loaded } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { toast } from "../../ui/toast.js";
import { LocationFields, locationOf } from "./location-fields.js";
import { Refusals } from "./refusals.js";
import { Signal } from "./signal.js";
import { t } from "./texts.js";

export function DevicePage({ id, query }) {
  const path = url`/api/devices/${id}`;
  const reading = useData(path, { on: DEVICE_EVENTS, everyS: 30 });
  const sites = useData(viewer() ? "/api/sites" : null).data?.sites;
  const device = reading.data;
  const kind = device && kindOf(device);
  const back =
    device && isHotel(device)
      ? { href: link(["hotel", id]), label: device.label }
      : { href: link(["devices"]), label: t("title") };
  const actions =
    device &&
    html`
      ${
        kind.home &&
        html`
          <${Button} ...${kind.home(device)}>${kind.t("open")}<//>
        `
      }
      ${
        isAdmin() &&
        html`
          <${Button}
            kind="terse"
            icon="edit"
            disabled=${!sites}
            onClick=${() => edit(device, sites)}
          >
            ${common("edit")}
          <//>
          ${
            !isHotel(device) &&
            html`
              <${Button}
                kind="danger"
                icon="trash"
                label=${common("delete")}
                onClick=${() => remove(device)}
              />
            `
          }
        `
      }
    `;
  const draw = () => html`
    <${Advice} device=${device} />
    <${Card}><${Facts} facts=${factsOf(device, sites)} /><//>
    ${
      kind.measures !== false &&
      html`
        <${Readings} device=${device} query=${query} />
      `
    }
    ${
      isAdmin() &&
      html`
        <${Refusals}
          path="${path}/refusals"
          title=${t(kind.isAsked ? "failures.title" : "refusals.title")}
          hint=${t(kind.isAsked ? "failures.hint" : "refusals.hint")}
        />
        ${
          kind.panels &&
          html`
            <${Lazy} load=${kind.panels} device=${device} />
          `
        }
      `
    }
  `;
  return html`
    <${Page}
      title=${device?.label ?? t("device")}
      subtitle=${
        device &&
        html`
          <span class="row">
            ${kindName(device)}
            <${StatusBadge} device=${device} />
          </span>
        `
      }
      back=${back}
      actions=${actions}
    >
      <${Loaded} of=${reading}>${draw}<//>
    <//>
  `;
}

function Advice({ device }) {
  const notice = (tone, title, advice) => html`
    <${Notice} tone=${tone}>
      <strong>${title}.</strong>
      ${` ${advice}`}
    <//>
  `;
  const isSilent = device.reports && device.status !== "online";
  return [
    isSilent && notice("warn", troubles(device)[0], t("advice.silent")),
    device.warnings.map((code) =>
      notice("warn", warningText(device, code), kindOf(device).t.or(`advice.${code}`, "")),
    ),
  ];
}

function factsOf(device, sites) {
  const placed = device.hotelId ?? device.id;
  const place = link(["map"], device.location ? { at: placed } : { place: placed });
  const placeLabel = placeText(device.location) ?? (isAdmin() && t("placeOnMap"));
  return [
    [t("lastSeen"), device.lastSeenAt && ago(device.lastSeenAt)],
    [
      t("signal"),
      device.rssiDbm !== null &&
        html`
          <${Signal} dbm=${device.rssiDbm} />
        `,
    ],
    [t("firmware"), device.firmware],
    [t("address"), device.address],
    [t("site"), sites?.find((site) => site.id === device.siteId)?.name],
    [
      t("location.title"),
      placeLabel &&
        html`
          <a href=${place}>${placeLabel}</a>
        `,
    ],
    [t("added"), day(device.registeredAt)],
    [
      t("id"),
      html`
        <code>${device.id}</code>
      `,
    ],
  ];
}

function Readings({ device, query }) {
  const metrics = useData(url`/api/devices/${device.id}/metrics`, { everyS: 60 });
  const draw = ({ values }) => {
    if (!values.length)
      return html`
        <${Empty} icon="chart" title=${t("readings.none")} />
      `;
    const sorted = values.toSorted(byRank);
    const chosen = sorted.find(({ metric }) => metric === query.metric) ?? sorted[0];
    const chip = (one) => {
      const { label, format } = describeMetric(one.metric);
      return html`
        <button
          aria-pressed=${one === chosen}
          title=${ago(one.at)}
          onClick=${() => setQuery({ metric: one.metric })}
        >
          ${label}
          <strong>${format(one.value)}</strong>
        </button>
      `;
    };
    return html`
      <div class="chips" role="group" aria-label=${t("readings.title")}>${sorted.map(chip)}</div>
      <${MetricChart}
        deviceId=${device.id}
        metric=${chosen.metric}
        newestAt=${chosen.at}
        query=${query}
      />
      ${
        isFromOpenMeteo(chosen) &&
        html`
          <${WeatherCredit} />
        `
      }
    `;
  };
  const csv = `/api/exports/measurements.csv${queryString({ device: device.id, ...chosenDays(query) })}`;
  const actions =
    isAdmin() &&
    html`
      ${
        device.hotelId === device.id &&
        device.location &&
        html`
          <${Button} kind="small" icon="rain" onClick=${fetchPastWeather}>
            ${t("readings.backfill")}
          <//>
        `
      }
      ${
        metrics.data?.values.length > 0 &&
        html`
          <${Button} kind="small" icon="download" href=${csv} download>CSV<//>
        `
      }
    `;
  return html`
    <${Card} class="stack" title=${t("readings.title")} actions=${actions}>
      <${Loaded} of=${metrics}>${draw}<//>
    <//>
  `;
}

async function fetchPastWeather() {
  toast(t("readings.backfilled", { count: await backfillWeather() }));
}

function edit(device, sites) {
  const siteOptions = [["", t("noSite")], ...sites.map((site) => [site.id, site.name])];
  openForm({
    title: device.label,
    fields: html`
      <${Field}
        name="name"
        label=${common("name")}
        hint=${t("nameHint", { name: device.name })}
        initial=${device.displayName ?? device.name}
        maxlength="100"
      />
      ${
        sites.length > 0 &&
        html`
          <${Field}
            name="site"
            label=${t("site")}
            options=${siteOptions}
            initial=${device.siteId}
          />
        `
      }
      <${LocationFields} location=${device.location} />
    `,
    onSubmit(values) {
      // A location that came from the site must not become the device's own by being saved again.
      const location = locationOf(values);
      const isMoved = JSON.stringify(location) !== JSON.stringify(device.location);
      return api.patch(url`/api/devices/${device.id}`, {
        displayName: values.name === device.name ? null : values.name,
        siteId: Number(values.site) || null,
        location: isMoved ? location : undefined,
      });
    },
  });
}

function remove(device) {
  askFirst({
    title: t("deleteTitle", { name: device.label }),
    text: kindOf(device).t.or("deleteText", t("deleteDevice")),
    async action() {
      await api.delete(kindOf(device).deletePath?.(device) ?? url`/api/devices/${device.id}`);
      go(link(["devices"]));
    },
  });
}
