/** A logger's CSV: first a trial that shows how it was understood, then the real import. */
import { api } from "../../lib/api.js";
import { dayAndTime, number } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { go, link } from "../../lib/router.js";
import { describeMetric } from "../../shared/metrics.js";
import { Field, Form } from "../../ui/form.js";
import { Notice, Table } from "../../ui/layout.js";
import { toast } from "../../ui/toast.js";
import { t } from "./texts.js";

export default function ReadingsImport() {
  const [trial, setTrial] = useState(null);

  async function send({ file, ...options }) {
    const report = await api.post("/api/import/readings", file, { ...options, dryRun: !trial });
    if (!trial) return setTrial(report);
    toast(t("file.stored", { count: report.stored }));
    go(link(["devices", report.deviceId]));
  }
  const choices = (name, values) => [
    ["", t("file.detect")],
    ...values.map((value) => [value, t(`file.${name}.${value}`)]),
  ];
  return html`
    <div onInput=${() => setTrial(null)}>
      <${Form} submit=${trial ? t("file.import") : t("file.check")} onSubmit=${send}>
        <${Field}
          name="file"
          type="file"
          accept=".csv,.tsv,.txt"
          label=${t("file.file")}
          required
        />
        <${Field} name="device" label=${t("file.device")} maxlength="100" required />
        <div class="grid fields">
          <${Field}
            name="timeZone"
            label=${t("file.zone")}
            initial=${Intl.DateTimeFormat().resolvedOptions().timeZone}
          />
          <${Field}
            name="dateOrder"
            label=${t("file.order")}
            options=${choices("order", ["dmy", "mdy", "ymd"])}
          />
          <${Field}
            name="decimal"
            label=${t("file.decimal")}
            options=${choices("decimal", ["point", "comma"])}
          />
        </div>
        ${
          trial &&
          html`
            <${Trial} ...${trial} />
          `
        }
      <//>
    </div>
  `;
}

function Trial({ rows, first, last, columns, notes }) {
  const headings = [
    { label: t("file.column"), cell: (column) => column.heading },
    { label: t("file.readAs"), cell: (column) => describeMetric(column.metric).label },
    { label: t("file.values"), cell: (column) => number(column.values), numeric: true },
  ];
  return html`
    <${Notice} tone="good">
      ${t("file.found", { count: rows, first: dayAndTime(first), last: dayAndTime(last) })}
    <//>
    <${Table} label=${t("file.readAs")} columns=${headings} rows=${columns} />
    ${notes.map(
      (note) => html`
        <${Notice}>${note}<//>
      `,
    )}
  `;
}
