/** The hotels, and the photos that wait to join one. */
import { api } from "../lib/api.js";
import { useData } from "../lib/data.js";
import { DEVICE_EVENTS, NEST_EVENTS, PHOTO_EVENTS, WAITING_EVENTS } from "../lib/live.js";
import { mayEdit } from "../lib/session.js";

// A hotel becomes due without any event.
const REREAD_EVERY_S = 3600;

/** Gives `{ hotels, mayAddPhotos }`. */
export const useHotels = () =>
  useData("/api/hotels", {
    on: [...DEVICE_EVENTS, ...PHOTO_EVENTS, ...NEST_EVENTS],
    everyS: REREAD_EVERY_S,
  });

const readWaiting = async () => (mayEdit() ? (await api.get("/api/waiting-photos")).photos : []);
export const useWaiting = () => useData(readWaiting, { on: [...WAITING_EVENTS, ...NEST_EVENTS] });

/** Gives `{ questions, photos }`: those that fit no part of one hotel, or of any. */
export const useQuestions = (moduleId) =>
  useData(mayEdit() ? () => api.get("/api/photo-questions", { moduleId }) : null, {
    deps: [moduleId],
    on: [...PHOTO_EVENTS, ...NEST_EVENTS],
  }).data ?? { questions: [], photos: 0 };
