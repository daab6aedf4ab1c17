import { classes, html } from "../../lib/html.js";

const BAR_FROM_DBM = [-90, -78, -68, -58];

export function Signal({ dbm }) {
  return html`
    <span class="signal">
      <span aria-hidden="true">
        ${BAR_FROM_DBM.map(
          (from) => html`
            <i class=${classes(dbm >= from && "on")} />
          `,
        )}
      </span>
      ${String(dbm).replace("-", "−")} dBm
    </span>
  `;
}
