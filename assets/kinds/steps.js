import { isLoopback, ROOT_URL } from "../lib/address.js";
import { useData } from "../lib/data.js";
import { ago } from "../lib/format.js";
import { html, useRef } from "../lib/html.js";
import { link } from "../lib/router.js";
import { isAdmin, station } from "../lib/session.js";
import { useDevices } from "../shared/devices.js";
import { useExpecting, WaitingDevices } from "../shared/waiting-devices.js";
import { Button } from "../ui/button.js";
import { Copyable } from "../ui/copyable.js";
import { Notice } from "../ui/layout.js";
import { t } from "./texts.js";

const CHECK_EVERY_S = 3;

/** The address that devices use. The page's own is right wherever it is a plain LAN address. */
export function deviceAddress() {
  const isOnLan = /^http:\/\/(?!127\.)[\d.:]+$/.test(ROOT_URL);
  return isOnLan ? ROOT_URL : (station.value.lanUrl ?? ROOT_URL);
}

export function Step({ title, text, children }) {
  return html`
    <li class="stack tight">
      <h2>${title}</h2>
      ${
        text &&
        html`
          <p>${text}</p>
        `
      }
      ${children}
    </li>
  `;
}

export function SettingsButton({ section }) {
  return html`
    <div>
      <${Button} icon="sliders" href=${link(["admin", "settings", section])}>${t("settings")}<//>
    </div>
  `;
}

export function LoopbackWarning({ address }) {
  return (
    isLoopback(address) &&
    html`
      <${Notice} tone="warn">${t("loopback")}<//>
    `
  );
}

export function NewKey({ text }) {
  return html`
    <${Copyable} label=${t("key")} text=${text} />
    <p class="hint">${t("keyOnce")}</p>
  `;
}

/**
 * Waits for a device of this kind that was not online when the guide was opened.
 * `mayWait` is for a kind whose new devices need an admin's yes, which the open guide gives.
 */
export function FirstContact({ kind, text, mayWait }) {
  const devices = useDevices(CHECK_EVERY_S).data;
  const refusals = useData(isAdmin() ? "/api/refusals" : null, { everyS: CHECK_EVERY_S }).data
    ?.refusals;
  const online = devices?.filter(
    (device) => device.kind === kind && device.status === "online" && device.reports,
  );
  useExpecting(mayWait ? kind : null, online?.length);
  const before = useRef({}).current;
  before.ids ??= online?.map((device) => device.id);
  before.refusals ??= refusals?.map((refusal) => refusal.lastAt);
  const arrived = online?.find((device) => !before.ids.includes(device.id));
  const refused = refusals?.find((refusal) => !before.refusals.includes(refusal.lastAt));

  const state = arrived
    ? html`
        <${Notice} tone="good">
          <strong>${t("arrived", { name: arrived.label })}</strong>
          ${" "}
          <a href=${link(["devices", arrived.id])}>${t("arrivedNext")}</a>
        <//>
      `
    : html`
        <p class="waiting">${t("waiting")}</p>
        ${
          refused &&
          html`
            <${Notice} tone="warn">${t("refused", { ...refused, when: ago(refused.lastAt) })}<//>
          `
        }
      `;
  return html`
    <${Step} title=${t("contact")} text=${text}>
      <div class="stack tight" role="status">${state}</div>
      <${WaitingDevices} kind=${kind} />
    <//>
  `;
}
