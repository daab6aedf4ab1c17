/**
 * The client of the records API, served as /web/js/api.js under the names of its contract.
 * The dashboard is known by its cookie. Any other page calls `login`, and tokens do the rest.
 */
import { ROOT_URL } from "../../lib/address.js";
import { ApiError, changes, languageHeader, rejections } from "../../lib/api.js";
import { queryString } from "../../lib/router.js";
import { station } from "../../lib/session.js";

const TOKEN_KEYS = ["access_token", "refresh_token", "token_expiry"];
const REFRESH_AHEAD_S = 60;
export const MAX_LISTED = 1000;

export class QueryParams {
  page = 1;
  page_size = 20;
  sort = "id";
  order = "asc";
  q = null;
  ids = null;
  filters = {};
  filter = null;

  constructor(values) {
    Object.assign(this, values);
  }

  toQueryString() {
    const { filters, filter, ids, ...plain } = this;
    const equalities = Object.entries(filters).map(([name, value]) => [`filter[${name}]`, value]);
    return queryString({
      ...plain,
      ...Object.fromEntries(equalities),
      ids: ids?.join(","),
      filter: filter && JSON.stringify(filter),
    }).slice(1);
  }
}

async function send(path, { method = "GET", body }, token) {
  const isFile = body instanceof Blob;
  const headers = { "Content-Type": isFile ? "text/markdown" : "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  const address = ROOT_URL + (path.startsWith("/") ? path : `/api/v1/${path}`);
  if (station.value) Object.assign(headers, languageHeader());
  const options = { method, headers, body: isFile ? body : JSON.stringify(body) };
  const response = await fetch(address, options).catch(() => {
    throw new ApiError(0);
  });
  const result = await response.json().catch(() => null);
  if (!response.ok) throw new ApiError(response.status, result);
  return result;
}

const stored = (key) => (station.value ? null : localStorage.getItem(key));

function keepTokens(reply) {
  const values = reply && {
    ...reply,
    token_expiry: Math.floor(Date.now() / 1000) + reply.expires_in,
  };
  for (const key of TOKEN_KEYS) {
    if (values) localStorage.setItem(key, values[key]);
    else localStorage.removeItem(key);
  }
  return reply;
}

let refreshing;

/** One at a time, as a refresh token that is used twice ends its login. */
function refresh() {
  const body = { refresh_token: stored("refresh_token") };
  refreshing ??= send("auth/refresh_token", { method: "POST", body })
    .then(keepTokens, (error) => {
      if (error.status === 401) keepTokens(null);
      throw error;
    })
    .finally(() => {
      refreshing = null;
    });
  return refreshing;
}

/** `path` lies under /api/v1/ unless it starts with a slash. Throws an ApiError. */
export async function apiFetch(path, options = {}) {
  const attempt = () => send(path, options, stored("access_token"));
  const hasTokens = stored("refresh_token") !== null;
  if (hasTokens && stored("token_expiry") - Date.now() / 1000 < REFRESH_AHEAD_S) await refresh();
  return attempt().catch((error) => {
    if (error.status !== 401) throw error;
    if (hasTokens) return refresh().then(attempt);
    if (station.value) rejections.set({ method: options.method ?? "GET" });
    throw error;
  });
}

export async function login(username, password) {
  const reply = await send("auth/login", { method: "POST", body: { username, password } });
  return keepTokens(reply).user;
}

export const logout = () =>
  apiFetch("auth/logout", { method: "POST" }).finally(() => keepTokens(null));

async function write(method, path, body) {
  const result = await apiFetch(path, { method, body });
  changes.set(changes.value + 1);
  return result;
}

export const model_definition = () => apiFetch("model_definition");
export const read_entity = (model, id) => apiFetch(`${model}/${encodeURIComponent(id)}`);
export const create_entity = (model, values) => write("POST", model, values);
export const update_entity = (model, id, values) => write("PUT", `${model}/${id}`, values);
export const delete_entity = (model, id) => write("DELETE", `${model}/${id}`);

/** `params` is a QueryParams, or some of its values. */
export const list_entities = (model, params) =>
  apiFetch(`${model}?${new QueryParams(params).toQueryString()}`);

/** Every page, up to MAX_LISTED records. */
export async function list_all_entities(model, params) {
  const all = [];
  for (let page = 1; all.length < MAX_LISTED; page++) {
    const reply = await list_entities(model, { ...params, page, page_size: 100 });
    all.push(...reply.items);
    if (page >= reply.total_pages) break;
  }
  return all;
}

/** A Map of up to 200 records by their ids. */
export async function list_in_ids(model, wanted) {
  const ids = [...new Set(wanted)].filter((id) => id != null);
  const records = ids.length ? await list_all_entities(model, { ids }) : [];
  return new Map(records.map((record) => [record.id, record]));
}

/** With an `id` it acts on that record. A `file` is sent in place of the options. */
export function run_action(model, name, { id, options = {}, file, writes } = {}) {
  const query = file ? queryString({ ...options, filename: file.name }) : "";
  const path = `${model}${id ? `/${id}` : ""}/action/${name}${query}`;
  const body = file ?? options;
  return writes ? write("POST", path, body) : apiFetch(path, { method: "POST", body });
}
