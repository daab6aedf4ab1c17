import { api, changes } from "./api.js";
import { useLayoutEffect, useRef, useState } from "./html.js";
import { lastEvent } from "./live.js";

const EVENT_PAUSE_MS = 1500;

/**
 * Reads from the station, and again after every change made on this page.
 *
 * `source` is a path, an async function of `deps`, or null for nothing. `on` names the events
 * that call for another read, and `everyS` polls. With `keep`, the old data stays on screen while
 * a new source loads. Gives `{ data, error, reload }`; `data` is undefined until it has arrived.
 *
 * @template {PathFor<"get"> | (() => Promise<unknown>)} Source
 * @param {Source | null} source
 * @param {{ deps?: unknown[], on?: string[], everyS?: number, keep?: boolean }} [options]
 * @returns {Loadable<DataOf<Source>>}
 */
export function useData(source, { deps = [], on = [], everyS, keep = false } = {}) {
  const key = JSON.stringify([typeof source === "function" || source, deps]);
  const [state, setState] = useState({});
  const reader = useRef();

  useLayoutEffect(() => {
    if (!source) return;
    const load = typeof source === "function" ? source : () => api.get(source);
    const { read, soon, stop } = createReader(load, (result) =>
      // A failed refresh leaves what was read before, unless that is gone for good.
      setState((old) =>
        result.error && old.key === key && old.data !== undefined && result.error.status !== 404
          ? old
          : { key, ...result },
      ),
    );
    reader.current = read;
    const poll = everyS && setInterval(() => document.hidden || read(), everyS * 1000);
    const subscriptions = [
      changes.subscribe(() => soon(0)),
      lastEvent.subscribe((name) => (name === "resumed" || on.includes(name)) && soon()),
    ];
    read();
    return () => {
      stop();
      clearInterval(poll);
      for (const unsubscribe of subscriptions) unsubscribe();
    };
  }, [key, everyS]);

  const { data, error } = state.key === key || (keep && source) ? state : {};
  return { data, error, reload: () => reader.current?.() };
}

/** Runs one read at a time. A wish that comes in between gets one more read afterwards. */
function createReader(load, deliver) {
  let [isReading, isWanted, isStopped, timer] = [false, false, false, null];

  async function read() {
    clearTimeout(timer);
    timer = null;
    isWanted = isReading;
    if (isReading || isStopped) return;
    isReading = true;
    const result = await load().then(
      (data) => ({ data }),
      (error) => ({ error }),
    );
    isReading = false;
    if (isStopped) return;
    deliver(result);
    if (isWanted) read();
  }

  return {
    read,
    // The shortest delay lets a view that deleted its subject go away before it reads it again.
    soon(delayMs = EVENT_PAUSE_MS) {
      if (delayMs === 0) clearTimeout(timer);
      else if (timer) return;
      timer = setTimeout(read, Math.max(delayMs, 150));
    },
    stop() {
      isStopped = true;
      clearTimeout(timer);
    },
  };
}
