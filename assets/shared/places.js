import { api } from "../lib/api.js";
import { number } from "../lib/format.js";
import { t } from "./texts.js";

/** The station keeps two decimals, so no more ever leave the browser. */
export const rounded = ({ lat, lng }) => ({
  lat: Number(lat.toFixed(2)),
  lng: Number(lng.toFixed(2)),
});

export function placeText(location) {
  if (!location) return null;
  const degrees = (value, positive, negative) =>
    `${number(Math.abs(value), 2)}°\u00a0${value < 0 ? negative : positive}`;
  return `${degrees(location.lat, "N", "S")}, ${degrees(location.lng, t("place.east"), "W")}`;
}

/** Asks the browser. That refuses over plain HTTP, where the station may guess from the address. */
export async function locateVisitor() {
  const position = await new Promise((resolve) =>
    navigator.geolocation.getCurrentPosition(resolve, () => resolve(null), { timeout: 15_000 }),
  );
  if (position) return rounded({ lat: position.coords.latitude, lng: position.coords.longitude });
  const guess = isSecureContext ? null : await api.get("/api/user-location").catch(() => null);
  if (!guess) throw new Error(isSecureContext ? t("place.refused") : t("place.needsHttps"));
  return rounded(guess);
}
