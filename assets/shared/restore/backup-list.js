import { dayAndYear, time } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { Item, List } from "../../ui/layout.js";

export const dateOf = ({ createdAt }) => `${dayAndYear(createdAt)}, ${time(createdAt)}`;

/** Backups by their dates, or else the text `none`. */
export function BackupList({ backups, none, detailOf, actionOf }) {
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
    <${List} items=${backups} line=${line} empty=${none} />
  `;
}
