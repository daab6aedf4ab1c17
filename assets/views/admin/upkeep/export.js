import { useData } from "../../../lib/data.js";
import { wantsSemicolons } from "../../../lib/format.js";
import { html, useState } from "../../../lib/html.js";
import { queryString } from "../../../lib/router.js";
import { useSubjects } from "../../../shared/devices.js";
import { Button } from "../../../ui/button.js";
import { Dialog, openDialog } from "../../../ui/dialog.js";
import { Checkbox, Field } from "../../../ui/form.js";
import { Card, Item, List, Table } from "../../../ui/layout.js";
import { Loaded } from "../../../ui/states.js";
import { CamtrapCard } from "../camtrap/card.js";
import { t } from "./texts.js";

const titleOf = (table) => t.or(`table.${table.name}`, table.name);

export function Export() {
  const dictionary = useData("/api/exports");
  const devices = useSubjects().data ?? [];
  const [filter, setFilter] = useState({ semicolons: wantsSemicolons() });
  const bound = (name) => ({
    onChange: ({ target }) => setFilter({ ...filter, [name]: target.value }),
  });

  const line = (table) => {
    const { start, end, ...undated } = filter;
    const href = `/api/exports/${table.name}.csv${queryString(table.datedBy ? filter : undated)}`;
    return html`
      <${Item}
        key=${table.name}
        title=${titleOf(table)}
        detail=${t.or(`table.${table.name}.about`, table.description)}
      >
        <${Button}
          kind="quiet small"
          icon="info"
          label="${t("export.columns")}: ${titleOf(table)}"
          onClick=${() => explain(table)}
        />
        <${Button}
          kind="small"
          icon="download"
          label="CSV: ${titleOf(table)}"
          href=${href}
          download
        >
          CSV
        <//>
      <//>
    `;
  };
  const deviceOptions = [
    ["", t("export.allDevices")],
    ...devices.map(({ id, label }) => [id, label]),
  ];
  return html`
    <div class="split">
      <${Card} class="stack" title=${t("export.csv")} hint=${t("export.csvHint")}>
        <div class="grid fields">
          <${Field} label=${t("export.device")} options=${deviceOptions} ...${bound("device")} />
          <${Field} type="date" label=${t("export.from")} ...${bound("start")} />
          <${Field} type="date" label=${t("export.to")} ...${bound("end")} />
        </div>
        <${Checkbox}
          label=${t("export.semicolons")}
          checked=${filter.semicolons}
          onChange=${({ target }) => setFilter({ ...filter, semicolons: target.checked })}
        />
        <${Loaded} of=${dictionary}>
          ${({ tables }) => html`
            <${List} items=${tables} line=${line} />
          `}
        <//>
      <//>
      <div class="stack loose">
        <${Card} class="stack" title=${t("export.parquet")}>
          <p>${t("export.parquetText")}</p>
          <div>
            <${Button} icon="download" href="/api/exports/parquet.zip" download>parquet.zip<//>
          </div>
        <//>
        <${CamtrapCard} />
      </div>
    </div>
  `;
}

function explain(table) {
  const columns = [
    {
      label: t("export.column"),
      cell: (column) => html`
        <code>${column.name}</code>
      `,
    },
    { label: t("export.meaning"), cell: (column) => column.description },
  ];
  openDialog(
    (close) => html`
      <${Dialog} size="wide" title=${titleOf(table)} onClose=${close}>
        <${Table} label=${t("export.columns")} columns=${columns} rows=${table.columns} />
      <//>
    `,
  );
}
