/** All hotels: their list, their one review queue, and each one's settings and sign. */
import { html } from "../../lib/html.js";
import { Overview } from "./overview.js";
import { Settings } from "./settings.js";

export default function HotelsView({ path: [first, second], query }) {
  if (!first || first === "review")
    return html`
      <${Overview} part=${first ?? "list"} query=${query} />
    `;
  return html`
    <${Settings} key=${first} id=${first} isSign=${second === "sign"} query=${query} />
  `;
}
