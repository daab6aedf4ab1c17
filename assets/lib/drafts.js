// @ts-check
/**
 * Unsaved work, kept in this browser through Back, a reload and an ended session.
 *
 * A draft belongs to the user who wrote it, so the next person at a shared computer does not see
 * it. A visitor has no name to keep one under.
 */
import { ROOT_PATH } from "./address.js";
import { useLayoutEffect, useMemo, useState } from "./html.js";
import { viewer } from "./session.js";
import { createStore, useStore } from "./store.js";

/** @typedef {{ value: any, at: number, address?: string }} Draft */

const PREFIX = `hivehive.draft ${ROOT_PATH} `;
const KEEP_MS = 90 * 86_400_000;

/** The keys of the drafts that are on screen. */
const inUse = createStore(/** @type {string[]} */ ([]));

const ownPrefix = () => viewer() && `${PREFIX}${viewer().id} ${viewer().username} `;

/**
 * Storage can be full or switched off. A draft then lasts while its form is shown.
 * @template T
 * @param {(storage: Storage) => T} use
 */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

/** @returns {Draft | null} */
const read = (/** @type {string} */ key) =>
  withStorage((storage) => JSON.parse(storage.getItem(key) ?? "null"));
const forget = (/** @type {string} */ key) => withStorage((storage) => storage.removeItem(key));
const keysFrom = (/** @type {string} */ prefix) =>
  (withStorage(Object.keys) ?? []).filter((key) => key.startsWith(prefix));

for (const key of keysFrom(PREFIX)) if (Date.now() - (read(key)?.at ?? 0) > KEEP_MS) forget(key);

/**
 * Like `useState`, for a JSON value that is null while there is nothing to save. Set it to null
 * once it is saved or discarded. `name` says what is being written, like "note 7", and must not
 * change while the component is shown. With an `address`, other pages offer the way back to it.
 * @param {string | null | undefined} name
 * @param {string} [address]
 * @returns {[any, (value: any) => void]}
 */
export function useDraft(name, address) {
  // A dialog can outlast the session, and what is typed then is still its author's.
  const key = useMemo(() => (name && viewer() ? ownPrefix() + name : null), []);
  const [value, show] = useState(() => (key && read(key)?.value) ?? null);
  useLayoutEffect(() => {
    if (!key) return;
    inUse.set([...inUse.value, key]);
    return () => inUse.set(inUse.value.toSpliced(inUse.value.indexOf(key), 1));
  }, []);

  /** @param {any} next */
  function keep(next) {
    show(next);
    if (!key) return;
    const draft = JSON.stringify({ value: next, at: Date.now(), address });
    if (next === null) forget(key);
    else withStorage((storage) => storage.setItem(key, draft));
  }
  return [value, keep];
}

/** The viewer's latest draft that has an address and is not on screen, if there is one. */
export function useLeftDraft() {
  const shown = useStore(inUse);
  const [latest] = (viewer() ? keysFrom(ownPrefix()) : [])
    .map((key) => ({ key, at: 0, ...read(key) }))
    .filter(({ key, address }) => address && !shown.includes(key))
    .sort((one, other) => other.at - one.at);
  function discard() {
    forget(latest.key);
    inUse.set([...inUse.value]);
  }
  return latest && { address: latest.address, discard };
}
