/** Addresses have the form `#/view/more/segments?query`, so that every state can be bookmarked. */
import { ROOT_PATH } from "./address.js";
import { createStore } from "./store.js";

function decoded(segment) {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

function current() {
  const [path, search = ""] = location.hash.slice(1).split("?");
  return {
    path: path.split("/").filter(Boolean).map(decoded),
    query: Object.fromEntries(new URLSearchParams(search)),
  };
}

export const route = createStore(current());
addEventListener("hashchange", () => route.set(current()));

/** "?a=1" for `{ a: 1, b: null }`. */
export function queryString(query = {}) {
  const entries = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return entries.length ? `?${new URLSearchParams(entries)}` : "";
}

/** The address of a view: `link(["devices", id], { metric })`. */
export const link = (path, query) =>
  `#/${path.map(encodeURIComponent).join("/")}${queryString(query)}`;

export function go(address, { replace = false } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", `${ROOT_PATH}/${address}`);
  route.set(current());
}

/** The present address with some of its query changed; null removes a name. */
export const linkWith = (changes) => link(route.value.path, { ...route.value.query, ...changes });

/** Changes the query without adding a step to the history, or closing an open dialog. */
export function setQuery(changes) {
  history.replaceState(null, "", `${ROOT_PATH}/${linkWith(changes)}`);
  route.set({ ...current(), isAdjustment: true });
}
