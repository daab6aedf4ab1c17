import { html } from "../lib/html.js";
import { Field } from "../ui/form.js";

export const browserZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

/** A choice of the zones that this browser knows, and of `value`. `none` names the empty one. */
export function TimeZoneField({ value, none, ...field }) {
  const zones = new Set([...Intl.supportedValuesOf("timeZone"), "UTC", value || "UTC"]);
  const options = [...zones].sort().map((zone) => [zone, zone.replaceAll("_", " ")]);
  return html`
    <${Field} options=${none ? [["", none], ...options] : options} value=${value} ...${field} />
  `;
}
