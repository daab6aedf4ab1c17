import { html } from "../lib/html.js";
import { t } from "./texts.js";

/** The choice of hotel, where there is one. `noteOf(hotel)` may add a few characters to each. */
export function HotelChips({ hotels, current, noteOf, onChoose }) {
  if (hotels.length < 2) return null;
  const chip = (hotel) => html`
    <button key=${hotel.id} aria-pressed=${hotel.id === current.id} onClick=${() => onChoose(hotel)}>
      ${hotel.label}${noteOf?.(hotel) && html`<span class="hint">${noteOf(hotel)}</span>`}
    </button>`;
  return html`<div class="chips" role="group" aria-label=${t("hotels")}>${hotels.map(chip)}</div>`;
}
