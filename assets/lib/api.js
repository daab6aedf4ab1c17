/** The station's HTTP API. The session cookie is the only credential. */
import { t } from "../ui/texts.js";
import { rooted } from "./address.js";
import { language } from "./i18n.js";
import { queryString } from "./router.js";
import { createStore } from "./store.js";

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
/** Counts 401 answers, after which the session is checked. */
export const rejections = createStore(0);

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

export async function request(method, path, { query, body } = {}) {
  const address = rooted(path) + queryString(query);
  const response = await fetch(address, { method, ...encoded(body) }).catch(() => {
    throw new ApiError(0);
  });
  const result = await response.json().catch(() => null);
  if (response.status === 401) rejections.set(rejections.value + 1);
  if (!response.ok) throw new ApiError(response.status, result);
  if (method !== "GET") changes.set(changes.value + 1);
  return result;
}

const sending = (method) => (path, body, query) => request(method, path, { body, query });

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
