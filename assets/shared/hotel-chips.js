import { html } from "../lib/html.js";
import { useCurrentInView } from "../ui/layout.js";
import { t } from "./texts.js";

/** The choice of hotel, where there is one. `noteOf(hotel)` may add a few characters to each. */
export function HotelChips({ hotels, current, noteOf, onChoose }) {
  const row = useCurrentInView("[aria-pressed=true]", current.id);
  if (hotels.length < 2) return null;
  const chip = (hotel) => html`
    <button
      key=${hotel.id}
      aria-pressed=${hotel.id === current.id}
      onClick=${() => onChoose(hotel)}
    >
      <span class="name">${hotel.label}</span>
      ${
        noteOf?.(hotel) &&
        html`
          <span class="hint">${noteOf(hotel)}</span>
        `
      }
    </button>
  `;
  return html`
    <div class="chips" role="group" ref=${row} aria-label=${t("hotels")}>${hotels.map(chip)}</div>
  `;
}
