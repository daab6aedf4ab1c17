/** The station's event stream, shared by everything on the page. */
import { rooted } from "./address.js";
import { createStore } from "./store.js";

const RETRY_MS = 5000;

export const DEVICE_EVENTS = [
  "device_added",
  "device_changed",
  "device_removed",
  "waiting_devices_changed",
  "hotel_changed",
  "hotel_removed",
  "camera_trouble",
  "camera_recovered",
];
export const NEST_EVENTS = ["photo_analysed", "nest_changed", "nests_revised"];
export const PHOTO_EVENTS = ["capture_stored", "capture_removed"];
export const WAITING_EVENTS = ["waiting_changed"];
export const UPKEEP_EVENTS = [
  "backup_succeeded",
  "backup_failed",
  "whole_backup_made",
  "disk_low",
  "disk_recovered",
  "alert_raised",
];

/** "idle" until the first attempt ends, then "live" or "lost". */
export const connection = createStore("idle");
/** The newest event's name; "resumed" after a break, in which any event may have been missed. */
export const lastEvent = createStore(null);

/** Follows a stream while the page is visible, and reconnects. Gives the function that ends it. */
export function follow(path, { listeners, onState }) {
  let source;
  let retry;
  const close = () => {
    source?.close();
    clearTimeout(retry);
  };
  // A browser has six connections to a host for all its tabs, so hidden ones let go of theirs.
  const open = () => {
    close();
    if (document.hidden) return;
    source = new EventSource(rooted(path));
    source.onopen = () => onState("live");
    source.onerror = () => {
      close();
      onState("lost");
      retry = setTimeout(open, RETRY_MS);
    };
    for (const [name, listener] of Object.entries(listeners)) {
      source.addEventListener(name, (event) => listener(JSON.parse(event.data)));
    }
  };
  open();
  document.addEventListener("visibilitychange", open);
  return () => {
    close();
    document.removeEventListener("visibilitychange", open);
  };
}

export function followStation() {
  const names = [
    ...DEVICE_EVENTS,
    ...NEST_EVENTS,
    ...PHOTO_EVENTS,
    ...WAITING_EVENTS,
    ...UPKEEP_EVENTS,
  ];
  return follow("/api/events", {
    listeners: Object.fromEntries(names.map((name) => [name, () => lastEvent.set(name)])),
    onState(state) {
      if (state === "live" && connection.value !== "idle") lastEvent.set("resumed");
      connection.set(state);
    },
  });
}
