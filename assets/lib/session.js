/** What the station says of itself and of who is looking. */
import { api, rejections } from "./api.js";
import { createStore } from "./store.js";

/** A role's number is its place in this list. */
export const ROLES = ["guest", "reader", "editor", "reviewer", "admin", "superAdmin"];

export const station = createStore(null);

export async function readStation() {
  const [facts, me] = await Promise.all([api.get("/api/station"), api.get("/api/me")]);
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
  // Admin views go first, as they would be refused if they read again after the logout.
  station.set({ ...station.value, me: { user: null, registration: me().registration } });
  await api.post("/api/admin/logout").finally(readStation);
}

// A session can run out while the page is open. If the check fails, the next 401 repeats it.
rejections.subscribe(() => readStation().catch(() => {}));
