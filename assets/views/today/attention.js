import { api } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { bytes, day, daysApart, dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { NEST_EVENTS, UPKEEP_EVENTS } from "../../lib/live.js";
import { link } from "../../lib/router.js";
import { isAdmin, mayEdit } from "../../lib/session.js";
import { kindIcon, troubles, useDevices } from "../../shared/devices.js";
import { useHotels, useQuestions, useWaiting } from "../../shared/hotels.js";
import { useWaitingDeviceTasks } from "../../shared/waiting-devices.js";
import { Item } from "../../ui/layout.js";
import { t } from "./texts.js";

const MAX_DEVICES = 3;
// When no photo has confirmed a change for this long, the season's last one was probably taken.
const SEASON_OVER_AFTER_DAYS = 14;

async function readStationTroubles() {
  const [disk, backups] = await Promise.all([api.get("/api/disk"), api.get("/api/backups")]);
  const backupProblem =
    backups.problem ?? (backups.last?.success === false && backups.last.message);
  const shared = { href: link(["admin", "storage"]), icon: "archive" };
  if (disk.driveProblem) return [{ ...shared, title: t("driveMissing"), detail: disk.message }];
  return [
    disk.state !== "ok" && {
      ...shared,
      title: t(`disk.${disk.state}`),
      detail: t("disk.free", { free: bytes(disk.freeBytes) }),
    },
    backupProblem && { ...shared, title: t("backupFailed"), detail: backupProblem },
  ].filter(Boolean);
}

function deviceTroubles(devices) {
  const troubled = devices.filter((device) => troubles(device).length > 0);
  if (troubled.length > MAX_DEVICES) {
    const detail = troubled
      .slice(0, MAX_DEVICES)
      .map((device) => device.label)
      .join(", ");
    return [
      {
        href: link(["devices"]),
        icon: "chip",
        title: t("manyDevices", { count: troubled.length }),
        detail: `${detail}, …`,
      },
    ];
  }
  return troubled.map((device) => ({
    href: link(["devices", device.id]),
    icon: kindIcon(device),
    title: device.label,
    detail: dotted(...troubles(device)),
  }));
}

function photoTasks(hotels, waiting) {
  const due = mayEdit() ? hotels.filter((hotel) => hotel.isDue) : [];
  const names = due.slice(0, MAX_DEVICES).map((hotel) => hotel.name);
  return [
    waiting > 0 && {
      href: link(["hotels", "review"]),
      icon: "image",
      title: t("photosWaiting", { count: waiting }),
    },
    due.length > 0 && {
      href: link(due.length === 1 ? ["add", due[0].id] : ["hotels"]),
      icon: "camera",
      title: t("photoDue"),
      detail: names.join(", ") + (due.length > names.length ? ", …" : ""),
    },
  ].filter(Boolean);
}

function useReviewTasks() {
  const path = mayEdit() ? "/api/nest-reviews?limit=1" : null;
  const since = useData(path, { on: NEST_EVENTS }).data?.unconfirmedSince;
  if (!since || daysApart(since, Date.now()) < SEASON_OVER_AFTER_DAYS) return [];
  const detail = t("unconfirmedSince", { date: day(since) });
  return [{ href: link(["hotels", "review"]), icon: "check", title: t("confirmLast"), detail }];
}

/** It shows only when something is wrong or waits to be done. */
export function Attention() {
  const devices = useDevices().data ?? [];
  const ofStation =
    useData(isAdmin() ? readStationTroubles : null, { on: UPKEEP_EVENTS }).data ?? [];
  const waiting = (useWaiting().data?.length ?? 0) + useQuestions().photos;
  const tasks = photoTasks(useHotels().data?.hotels ?? [], waiting);
  const items = [
    ...ofStation,
    ...useWaitingDeviceTasks(),
    ...deviceTroubles(devices),
    ...tasks,
    ...useReviewTasks(),
  ];
  if (!items.length) return null;
  return html`
    <section class="card attention">
      <h2>${t("attention")}</h2>
      <ul>
        ${items.map(
          (item) => html`
            <${Item} tone="warn" ...${item} />
          `,
        )}
      </ul>
    </section>
  `;
}
