import { useData } from "../../lib/data.js";
import { ago, dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { isAdmin, viewer } from "../../lib/session.js";
import {
  kindIcon,
  kindName,
  StatusBadge,
  troubles,
  useDevices,
  useSubjects,
} from "../../shared/devices.js";
import { WaitingDevices } from "../../shared/waiting-devices.js";
import { Button } from "../../ui/button.js";
import { Icon } from "../../ui/icon.js";
import { Card, List, Notice, Page } from "../../ui/layout.js";
import { Search } from "../../ui/search.js";
import { Empty, Loaded } from "../../ui/states.js";
import { Refusals } from "./refusals.js";
import { Signal } from "./signal.js";
import { Sites } from "./sites.js";
import { t } from "./texts.js";

const SEARCH_FROM = 12;

export function DeviceList({ query }) {
  const devices = useDevices(30);
  const sites = useData(viewer() ? "/api/sites" : null).data?.sites;
  const add = html`
    <${Button} kind="primary terse" icon="plus" href=${link(["connect"])}>${t("add")}<//>
  `;
  const reporting = devices.data?.filter((device) => device.reports) ?? [];
  const online = reporting.filter((device) => device.status === "online").length;

  const subjects = useSubjects().data ?? [];

  const draw = (all) => html`
    <${WaitingDevices} />
    ${
      all.length > 0
        ? html`
            <${Rows} devices=${all} sites=${sites} query=${query} />
          `
        : html`
            <${Card}><${Empty} icon="chip" title=${t("none")} text=${t("noneText")} /><//>
          `
    }
    ${
      !viewer() &&
      html`
        <${Notice}>${t("guest")}<//>
      `
    }
    ${
      isAdmin() &&
      html`
        <${Refusals}
          path="/api/refusals"
          title=${t("refusals.unknown")}
          hint=${t("refusals.unknownHint")}
        />
      `
    }
    ${
      isAdmin() &&
      sites &&
      subjects.length > 0 &&
      html`
        <${Sites} sites=${sites} devices=${subjects} />
      `
    }
  `;
  return html`
    <${Page}
      title=${t("title")}
      subtitle=${reporting.length > 0 && t("online", { online, total: reporting.length })}
      actions=${add}
    >
      <${Loaded} of=${devices}>${draw}<//>
    <//>
  `;
}

function Rows({ devices, sites, query }) {
  const search = query.q ?? "";
  const siteOf = (device) => sites?.find((site) => site.id === device.siteId)?.name;
  const matches = (device) =>
    dotted(device.label, device.id, kindName(device), siteOf(device))
      .toLowerCase()
      .includes(search.toLowerCase());
  const isFine = (device) => troubles(device).length === 0;
  const shown = devices.filter(matches).sort((first, second) => isFine(first) - isFine(second));

  const row = (device) => html`
    <li key=${device.id}>
      <a class="item device" href=${link(["devices", device.id])}>
        <span class="tile"><${Icon} name=${kindIcon(device)} /></span>
        <span class="item-text">
          <strong>${device.label}</strong>
          <span class="hint">${dotted(kindName(device), siteOf(device))}</span>
        </span>
        <span class="device-facts hint">
          <span>${device.lastSeenAt && ago(device.lastSeenAt)}</span>
          <span>
            ${
              device.rssiDbm !== null &&
              html`
                <${Signal} dbm=${device.rssiDbm} />
              `
            }
          </span>
          <span>${device.firmware}</span>
        </span>
        <span class="device-status"><${StatusBadge} device=${device} /></span>
      </a>
    </li>
  `;
  return html`
    <${Card} class="stack tight devices">
      ${
        (devices.length >= SEARCH_FROM || search) &&
        html`
          <${Search} query=${query} />
        `
      }
      <div class="device-heads hint" aria-hidden="true">
        <span>${t("lastSeen")}</span>
        <span>${isAdmin() && t("signal")}</span>
        <span>${isAdmin() && t("firmware")}</span>
      </div>
      <${List}
        items=${shown}
        line=${row}
        empty=${html`
          <${Empty} icon="search" title=${t("noMatch")} />
        `}
      />
    <//>
  `;
}
