/** What the station says of itself and of who is looking. */
import { api, rejections } from "./api.js";
import { createStore } from "./store.js";

/** A role's number is its place in this list. */
export const ROLES = ["guest", "reader", "editor", "reviewer", "admin", "superAdmin"];

export const station = createStore(null);

/** Counts the times that someone tried to save after their session had ended. */
export const savesTooLate = createStore(0);
let believesLoggedIn = false;

export async function readStation() {
  const [facts, me] = await Promise.all([api.get("/api/station"), api.get("/api/me")]);
  believesLoggedIn ||= Boolean(me.user);
  station.set({ ...facts, me });
}

/** The answer of /api/me. Views are drawn anew when it changes. */
export const me = () => station.value.me;
export const viewer = () => me().user;
export const isAdmin = () => me().isAdmin;
export const mayEdit = () => viewer()?.role >= ROLES.indexOf("editor");

export async function logIn({ username, password }) {
  await api.post("/api/admin/login", { username: username || undefined, password });
  await readStation();
}

export async function logOut() {
  believesLoggedIn = false;
  // Admin views go first, as they would be refused if they read again after the logout.
  station.set({ ...station.value, me: { user: null, registration: me().registration } });
  await api.post("/api/admin/logout").finally(readStation);
}

async function checkSession({ method }) {
  await readStation();
  if (method === "GET" || viewer() || !believesLoggedIn) return;
  believesLoggedIn = false;
  savesTooLate.set(savesTooLate.value + 1);
}

// A session can run out while the page is open. If the check fails, the next 401 repeats it.
rejections.subscribe((request) => checkSession(request).catch(() => {}));
