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
  if (matches.length === 1 && !findings.isCertain && hotels.length > 1)
    return { hotelId: "", reason: "maybe", guess: find(matches[0]) };
  if (matches.length === 1) return { hotelId: matches[0], reason: meant ? "other" : "matches" };
  if (matches.length > 1) return { hotelId: "", reason: "alike" };
  const only = meant ?? (hotels.length === 1 ? hotels[0] : null);
  if (findings.flaw) return { hotelId: only?.id ?? "", reason: "unreadable" };
  if (only && !only.lastGoodPhoto) return { hotelId: only.id, reason: "first" };
  return { hotelId: meant?.id ?? "", reason: meant ? "newPart" : "none" };
}

/** The suggestion, but for what was `answered`. */
export const choiceFor = (photo, hotels, answered) => ({
  hotelId: suggestion(photo, hotels).hotelId,
  name: hotels.length ? "" : words("welcome.hotelName"),
  ...answered,
});

/**
 * Gives each entry of a batch its `choice`. Photos that show the same new holes follow the first of
 * them, their `leader`, until they get an answer of their own.
 */
export function withChoices(entries, hotels) {
  const groupOf = ({ reply }) => reply.photo.findings.group;
  const groups = new Set(entries.map(groupOf).filter(Boolean));
  // In a station's first batch, photos without holes go with the others if those are all alike.
  const allAlike = !hotels.length && groups.size < 2;
  const leaders = new Map();
  return entries.map((entry) => {
    const group = allAlike ? "all" : groupOf(entry);
    const leader = leaders.get(group);
    const { hotelId, name } = leader?.choice ?? {};
    const given = leader ? { hotelId, name } : leaders.size || !group ? { name: "" } : {};
    const choice = choiceFor(entry.reply.photo, hotels, { ...given, ...entry.answered });
    const follows = leader && choice.hotelId === hotelId && choice.name === name;
    if (group && !leader) leaders.set(group, { ...entry, choice });
    return { ...entry, choice, leader: follows ? leader : null };
  });
}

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
  const { capture, stored, waitsForAnswer } = await api.post(path, { moduleId, takenAt: day });
  return { ...capture, stored, waitsForAnswer };
}

export const discard = (photo) => api.delete(url`/api/waiting-photos/${photo.id}`);
