/** The tables of one hotel's year, for a spreadsheet. */
import { wantsSemicolons } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { queryString } from "../../lib/router.js";
import { t } from "../../shared/seasons/texts.js";
import { Button } from "../../ui/button.js";
import { Dialog, openDialog } from "../../ui/dialog.js";
import { Item, List } from "../../ui/layout.js";

const TABLES = ["nest_events", "hotel_seasons", "hotel_weather", "detections"];

export function SeasonDownloads({ hotel, year }) {
  const query = queryString({
    device: hotel.id,
    year,
    semicolons: wantsSemicolons() || null,
  });
  const line = (table) => html`
    <${Item} title=${t(`table.${table}`)}>
      <${Button}
        kind="small"
        icon="download"
        label="CSV: ${t(`table.${table}`)}"
        href="/api/exports/${table}.csv${query}"
        download
      >
        CSV
      <//>
    <//>
  `;
  const open = () =>
    openDialog(
      (close) => html`
        <${Dialog} title="${hotel.label} ${year}" onClose=${close}>
          <${List} items=${TABLES} line=${line} />
        <//>
      `,
    );
  return html`
    <${Button} kind="small" icon="download" onClick=${() => void open()}>CSV<//>
  `;
}
