/** Which hotels and years are compared. */
import { html } from "../../lib/html.js";
import { setQuery } from "../../lib/router.js";
import { Icon } from "../../ui/icon.js";
import { t } from "./texts.js";

const distinct = (values) => [...new Set(values)];

/** What the address leaves open is whatever the station has chosen. */
export function Choices({ hotels, seasons, query }) {
  const chosen = {
    hotels: query.hotels?.split(",") ?? distinct(seasons.map((season) => season.moduleId)),
    years: query.years?.split(",") ?? distinct(seasons.map((season) => `${season.year}`)),
  };
  const options = {
    hotels: hotels.map(({ moduleId, name }) => [moduleId, name]),
    years: distinct(hotels.flatMap((hotel) => hotel.years))
      .sort()
      .map((year) => [`${year}`, year]),
  };
  function toggle(part, value) {
    const others = chosen[part].filter((one) => one !== value);
    const now = { ...chosen, [part]: chosen[part].includes(value) ? others : [...others, value] };
    // One of each stays chosen, as none would mean all to the station.
    if (now[part].length) setQuery({ hotels: now.hotels.join(), years: now.years.join() });
  }
  const chip = (part, [value, text]) => {
    const isChosen = chosen[part].includes(value);
    return html`
      <button key=${value} aria-pressed=${isChosen} onClick=${() => toggle(part, value)}>
        <${Icon} name=${isChosen ? "check" : "plus"} />
        <span class="name">${text}</span>
      </button>
    `;
  };
  const group = (part) => html`
    <div class="chips" role="group" aria-label=${t(part)}>
      ${options[part].map((option) => chip(part, option))}
    </div>
  `;
  return html`
    <div class="stack tight choices unprinted">${["hotels", "years"].map(group)}</div>
  `;
}
