/** What is to become of a waiting photo: `{ hotelId, name, day, placeHotel }`. */
import { api, url } from "../../lib/api.js";
import { t as words } from "../../shared/texts.js";
import { t } from "./texts.js";

export const NEW_HOTEL = "new";

/** The hotel to offer, if there is a reason for one, and the name of that reason. */
export function suggestion({ moduleId, findings }, hotels) {
  if (!hotels.length) return { hotelId: NEW_HOTEL, reason: "first" };
  const find = (id) => hotels.find((hotel) => hotel.id === id);
  const matches = findings.matches.filter(find);
  const meant = find(moduleId);
  if (matches.includes(moduleId)) return { hotelId: moduleId, reason: "matches" };
  if (matches.length === 1) return { hotelId: matches[0], reason: meant ? "other" : "matches" };
  if (matches.length > 1) return { hotelId: "", reason: "alike" };
  const only = meant ?? (hotels.length === 1 ? hotels[0] : null);
  if (findings.flaw) return { hotelId: only?.id ?? "", reason: "unreadable" };
  if (only && !only.lastGoodPhoto) return { hotelId: only.id, reason: "first" };
  return { hotelId: "", reason: "none" };
}

/** The suggestion, but for what was `answered`. */
export const choiceFor = (photo, hotels, answered) => ({
  hotelId: suggestion(photo, hotels).hotelId,
  name: hotels.length ? "" : words("welcome.hotelName"),
  ...answered,
});

export const hasHotel = ({ hotelId, name }) =>
  Boolean(hotelId === NEW_HOTEL ? name.trim() : hotelId);

export const isComplete = (photo, choice) =>
  hasHotel(choice) && Boolean(choice.day ?? photo.takenAt);

/** Words the refusal of a name that is in use. */
export const naming = (request) =>
  request.catch((error) => {
    throw error.status === 409 && error.body?.name ? new Error(t("nameTaken", error.body)) : error;
  });

export const addHotel = async (name) => (await naming(api.post("/api/hotels", { name }))).id;

export async function accept(photo, moduleId, day) {
  const path = url`/api/waiting-photos/${photo.id}/accept`;
  return (await api.post(path, { moduleId, takenAt: day })).capture;
}

export const discard = (photo) => api.delete(url`/api/waiting-photos/${photo.id}`);
