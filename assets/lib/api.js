/** The station's HTTP API. The session cookie is the only credential. */
import { t } from "../ui/texts.js";
import { rooted } from "./address.js";
import { language } from "./i18n.js";
import { queryString } from "./router.js";
import { createStore } from "./store.js";

// A phone asks before it saves a file.
const KEEP_DOWNLOAD_MS = 60_000;

/** `status` is 0 if the station did not answer. */
export class ApiError extends Error {
  constructor(status, body) {
    super(messageOf(status, body));
    this.status = status;
    this.body = body;
  }
}

/** The station words an error for this page. Without that, each contract has its own shape. */
function messageOf(status, body) {
  if (status === 0) return t("error.unreachable");
  const candidates = [
    body?.wording?.text,
    body?.error?.message,
    body?.message,
    body?.details,
    body?.detail,
    body?.error,
  ];
  return candidates.find((text) => typeof text === "string") ?? t("error.status", { status });
}

/** Counts successful changes; whatever is on screen is then read again. */
export const changes = createStore(0);
/** The latest request that got a 401, after which the session is checked. */
export const rejections = createStore(null);

/** Asks the station for its errors, alerts and findings in the page's language. */
export const languageHeader = () => ({ "X-Language": language.value });

function encoded(body) {
  const headers = languageHeader();
  if (body === undefined || body instanceof FormData || body instanceof Blob)
    return { body, headers };
  return {
    body: JSON.stringify(body),
    headers: { ...headers, "Content-Type": "application/json" },
  };
}

let edition = null;

/** The address of a photo or snip. It changes whenever its name may mean another picture. */
export const pictureUrl = (path, query) => rooted(path) + queryString({ ...query, edition });

async function send(method, path, { query, body }) {
  const address = rooted(path) + queryString(query);
  const response = await fetch(address, { method, ...encoded(body) }).catch(unreachable);
  if (method === "GET") edition = response.headers.get("X-Picture-Edition") ?? edition;
  if (response.status === 401) rejections.set({ method });
  if (!response.ok) throw new ApiError(response.status, await response.json().catch(() => null));
  return response;
}

function unreachable() {
  throw new ApiError(0);
}

export async function request(method, path, { query, body } = {}) {
  const result = await (await send(method, path, { query, body })).json().catch(() => null);
  if (method !== "GET") changes.set(changes.value + 1);
  return result;
}

/** Saves a file that takes a while to make. Unlike a link, it can be waited for, and can fail. */
export async function download(path, query) {
  const response = await send("GET", path, { query });
  const link = document.createElement("a");
  link.download = response.headers.get("Content-Disposition").match(/filename="(.*)"/)[1];
  link.href = URL.createObjectURL(await response.blob().catch(unreachable));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEEP_DOWNLOAD_MS);
}

const sending = (method) => (path, body, query) => request(method, path, { body, query });

/** @type {Api} */
export const api = {
  get: (path, query) => request("GET", path, { query }),
  post: sending("POST"),
  put: sending("PUT"),
  patch: sending("PATCH"),
  delete: sending("DELETE"),
};

export function formData(values) {
  const form = new FormData();
  for (const [name, value] of Object.entries(values)) form.set(name, value);
  return form;
}

/** A template tag that encodes what is put into a path: url`/api/devices/${id}`. */
export const url = (parts, ...values) =>
  String.raw({ raw: parts }, ...values.map(encodeURIComponent));

/**
 * Fills in a route, so that tsc knows its shapes: endpoint("/api/sites/{site_id}", { site_id }).
 * @type {<P extends ApiPath>(path: P, values: PathValues<P>, query?: Query<P>) => P}
 */
export const endpoint = (path, values, query) =>
  path.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(values[name])) + queryString(query);
