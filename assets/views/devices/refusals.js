import { useData } from "../../lib/data.js";
import { ago, dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { Badge, Card, Item, List } from "../../ui/layout.js";

/** A device cannot read an error message, so its owner gets to. Shows only if there are any. */
export function Refusals({ path, title, hint }) {
  const refusals = useData(path, { everyS: 15 }).data?.refusals ?? [];
  if (!refusals.length) return null;
  const line = ({ reason, address, lastAt, count }) => html`
    <${Item} icon="alert" tone="warn" title=${reason} detail=${dotted(address, ago(lastAt))}>
      <${Badge}>${count}×<//>
    <//>
  `;
  return html`
    <${Card} title=${title} hint=${hint}>
      <${List} items=${refusals} line=${line} />
    <//>
  `;
}
