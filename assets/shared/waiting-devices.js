// @ts-check
/** New cameras and weather stations that wait for an admin's yes. */
import { rooted } from "../lib/address.js";
import { api, endpoint, url } from "../lib/api.js";
import { useData } from "../lib/data.js";
import { ago, dotted } from "../lib/format.js";
import { html, useEffect } from "../lib/html.js";
import { translator } from "../lib/i18n.js";
import { DEVICE_EVENTS } from "../lib/live.js";
import { link } from "../lib/router.js";
import { isAdmin } from "../lib/session.js";
import { Button } from "../ui/button.js";
import { askFirst } from "../ui/dialog.js";
import { Card, List } from "../ui/layout.js";
import { toast } from "../ui/toast.js";
import { kindName } from "./devices.js";

/** @typedef {DataOf<"/api/waiting-devices">["devices"][number]} WaitingDevice */

const REREAD_EVERY_S = 30;
const RENEW_EVERY_MS = 30_000;

const t = translator({
  en: {
    task: ["A new device waits for your yes", "{count} new devices wait for your yes"],
    title: "Are these your devices?",
    hint: "Nobody was adding them when they first reported. Nobody else sees them or what they sent until you add them.",
    reports: ["1 report", "{count} reports"],
    last: "last heard: {when}",
    joins: "It would become the camera of “{hotel}”.",
    photo: "Its newest photo",
    add: "Add",
    added: "{name} was added",
    refuse: "Not mine",
    refuseAll: "Delete all",
    refuseTitle: ["Delete this device?", "Delete {count} devices?"],
    refuseText:
      "All photos and readings that were waiting are deleted for good. If a device reports again, you are asked again.",
  },
  de: {
    task: ["Ein neues Gerät wartet auf dein Ja", "{count} neue Geräte warten auf dein Ja"],
    title: "Sind das deine Geräte?",
    hint: "Niemand hat sie gerade hinzugefügt, als sie sich meldeten. Bis du sie hinzufügst, sieht niemand sonst sie oder ihre Daten.",
    reports: ["1 Meldung", "{count} Meldungen"],
    last: "zuletzt gehört: {when}",
    joins: "Es würde die Kamera von „{hotel}“.",
    photo: "Sein neuestes Foto",
    add: "Hinzufügen",
    added: "{name} wurde hinzugefügt",
    refuse: "Nicht meins",
    refuseAll: "Alle löschen",
    refuseTitle: ["Dieses Gerät löschen?", "{count} Geräte löschen?"],
    refuseText:
      "Alle wartenden Fotos und Messwerte werden endgültig gelöscht. Meldet sich ein Gerät erneut, wirst du wieder gefragt.",
  },
});

function useWaitingDevices() {
  const options = { on: DEVICE_EVENTS, everyS: REREAD_EVERY_S };
  return useData(isAdmin() ? "/api/waiting-devices" : null, options).data?.devices ?? [];
}

/** The line for Today's list of what needs attention, in a list of one or none. */
export function useWaitingDeviceTasks() {
  const count = useWaitingDevices().length;
  return count ? [{ href: link(["devices"]), icon: "chip", title: t("task", { count }) }] : [];
}

/**
 * While an admin has this kind's guide open, its next new device does not wait.
 *
 * @param {string | null} kind
 * @param {number | undefined} arrivals Each one uses up the expectation, so it is renewed.
 */
export function useExpecting(kind, arrivals) {
  const path = kind && isAdmin() ? endpoint("/api/expected-devices/{kind}", { kind }) : null;
  // If one of these fails, the device waits and the guide shows it.
  const ignore = () => {};
  useEffect(() => {
    if (!path) return;
    const renew = () => document.hidden || api.put(path).catch(ignore);
    const timer = setInterval(renew, RENEW_EVERY_MS);
    renew();
    return () => clearInterval(timer);
  }, [path, arrivals]);
  useEffect(() => () => void (path && api.delete(path).catch(ignore)), [path]);
}

/** @param {WaitingDevice[]} devices */
function askToRefuse(devices) {
  askFirst({
    title: t("refuseTitle", { count: devices.length }),
    text: t("refuseText"),
    async action() {
      for (const { id } of devices)
        await api.delete(endpoint("/api/waiting-devices/{device_id}", { device_id: id }));
    },
  });
}

/** @param {WaitingDevice} device */
function line(device) {
  const name = device.name ?? device.id;
  const photo = url`/api/waiting-devices/${device.id}/photo?count=${device.photos}`;
  async function add() {
    await api.post(endpoint("/api/waiting-devices/{device_id}/accept", { device_id: device.id }));
    toast(t("added", { name }));
  }
  return html`
    <li key=${device.id} class="waiting-device stack tight">
      <span class="item-text">
        <strong>${name}</strong>
        <span class="hint">
          ${dotted(kindName(device), device.name && device.id, device.addresses.join(", "))}
        </span>
        <span class="hint">
          ${dotted(t("reports", { count: device.reports }), t("last", { when: ago(device.lastAt) }))}
        </span>
        ${device.hotelName && t("joins", { hotel: device.hotelName })}
      </span>
      ${
        device.photos > 0 &&
        html`
          <img src=${rooted(photo)} alt=${t("photo")} loading="lazy" />
        `
      }
      <div class="row">
        <${Button} kind="primary small" onClick=${add}>${t("add")}<//>
        <${Button} kind="small" onClick=${() => askToRefuse([device])}>${t("refuse")}<//>
      </div>
    </li>
  `;
}

/**
 * Shows only if any wait.
 *
 * @param {{ kind?: string }} props
 */
export function WaitingDevices({ kind }) {
  const devices = useWaitingDevices().filter((device) => !kind || device.kind === kind);
  if (!devices.length) return null;
  const refuseAll =
    devices.length > 1 &&
    html`
      <${Button} kind="small" onClick=${() => askToRefuse(devices)}>${t("refuseAll")}<//>
    `;
  return html`
    <${Card} title=${t("title")} hint=${t("hint")} actions=${refuseAll}>
      <${List} items=${devices} line=${line} />
    <//>
  `;
}
