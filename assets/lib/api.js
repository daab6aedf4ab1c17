/** The station's HTTP API. The session cookie is the only credential. */
import { t } from "../ui/texts.js";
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

/** Each contract has its own error shape. */
function messageOf(status, body) {
  if (status === 0) return t("error.unreachable");
  const candidates = [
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

function encoded(body) {
  if (body === undefined || body instanceof FormData || body instanceof Blob) return { body };
  return { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
}

export async function request(method, path, { query, body } = {}) {
  const response = await fetch(path + queryString(query), { method, ...encoded(body) }).catch(
    () => {
      throw new ApiError(0);
    },
  );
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
