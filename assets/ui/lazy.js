import { useData } from "../lib/data.js";
import { html } from "../lib/html.js";
import { Loaded } from "./states.js";

/** Draws the default export of the module that `load` imports, with the other properties. */
export function Lazy({ load, ...properties }) {
  const draw = ({ default: Part }) => html`
    <${Part} ...${properties} />
  `;
  return html`
    <${Loaded} of=${useData(load)}>${draw}<//>
  `;
}
