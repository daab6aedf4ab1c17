import { dayAndYear, time } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { Item } from "../../ui/layout.js";

export const dateOf = ({ createdAt }) => `${dayAndYear(createdAt)}, ${time(createdAt)}`;

/** Backups by their dates, or else the text `none`. */
export function BackupList({ backups, none, detailOf, actionOf }) {
  if (!backups.length)
    return html`
      <p class="hint">${none}</p>
    `;
  const line = (backup) => html`
    <${Item}
      key=${backup.path ?? backup.name}
      icon="archive"
      title=${dateOf(backup)}
      detail=${detailOf(backup)}
    >
      ${actionOf(backup)}
    <//>
  `;
  return html`
    <ul class="list">
      ${backups.map(line)}
    </ul>
  `;
}
