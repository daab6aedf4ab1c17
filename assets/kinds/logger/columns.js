/** What each column of a file will become, and a chart of one of them. */
import { dayAndTime } from "../../lib/format.js";
import { html, useId, useMemo, useState } from "../../lib/html.js";
import { describeMetric } from "../../shared/metrics.js";
import { Button } from "../../ui/button.js";
import { Chart } from "../../ui/chart.js";
import { Checkbox, Field } from "../../ui/form.js";
import { Typed } from "./settings.js";
import { t } from "./texts.js";

const METRICS = [
  "temperature_c",
  "humidity_pct",
  "probe_temperature_c",
  "soil_moisture_pct",
  "pressure_hpa",
  "precipitation_mm",
  "wind_speed_m_s",
  "wind_gust_m_s",
  "illuminance_lux",
  "solar_radiation_w_m2",
];

export function Columns({ preview: { columns, series, choices: inForce }, choices, choose }) {
  const metrics = useId();
  const [charted, setCharted] = useState(null);
  if (columns.length === 0) return null;
  const taken = columns.filter((column) => !column.skipped);
  const shown =
    columns.find((column) => column.heading === charted) ??
    taken.find((column) => column.metric === METRICS[0]) ??
    taken[0];

  function change({ heading }, changes) {
    const choice = { ...inForce.columns?.[heading], ...choices.columns?.[heading] };
    // A metric that is sent counts as chosen now, which would end an earlier series.
    if (!choices.columns?.[heading]?.metric) choice.metric = undefined;
    choose({ columns: { ...choices.columns, [heading]: { ...choice, ...changes } } });
    setCharted(heading);
  }
  return html`
    <h3>${t("file.columns")}</h3>
    <ul class="import-columns">
      ${columns.map(
        (column) => html`
          <${Column}
            key=${column.heading}
            column=${column}
            metrics=${metrics}
            isSkipped=${choices.columns?.[column.heading]?.skip ?? Boolean(column.skipped)}
            isCharted=${column === shown}
            onChart=${() => setCharted(column.heading)}
            onChange=${(changes) => change(column, changes)}
          />
        `,
      )}
    </ul>
    <datalist id=${metrics}>
      ${[...new Set([...series, ...METRICS])].map(
        (name) => html`
          <option value=${name}>${describeMetric(name).label}</option>
        `,
      )}
    </datalist>
    ${
      shown &&
      html`
        <${ColumnChart} column=${shown} />
      `
    }
  `;
}

function Column({ column, metrics, isSkipped, isCharted, onChart, onChange }) {
  const { heading, metric, unit, units, skipped, values } = column;
  const outcome = skipped
    ? t(`skipped.${skipped}`)
    : t("file.becomes", { count: values, metric: describeMetric(metric).label });
  return html`
    <li role="group" aria-label=${heading}>
      <div>
        <${Checkbox}
          label=${heading}
          checked=${!isSkipped}
          onChange=${({ target }) => onChange({ skip: !target.checked })}
        />
        <p class="hint">${outcome}</p>
      </div>
      ${
        !skipped &&
        html`
          <${Typed}
            label=${t("file.metric")}
            value=${metric}
            list=${metrics}
            maxlength="64"
            onChange=${({ target }) => onChange({ metric: target.value, unit: undefined })}
          />
          <${Field}
            label=${t("file.unit")}
            value=${unit ?? ""}
            disabled=${units.length === 0}
            options=${[...(unit ? [] : [["", "–"]]), ...units.map((name) => [name, name])]}
            onChange=${({ target }) => onChange({ unit: target.value })}
          />
          <${Button}
            kind="quiet"
            icon="chart"
            label=${t("file.chart")}
            aria-pressed=${isCharted}
            onClick=${onChart}
          />
        `
      }
    </li>
  `;
}

function ColumnChart({ column }) {
  const { heading, metric, times, points } = column;
  const { format, colour } = describeMetric(metric);
  const plot = useMemo(() => ({ times, series: [{ values: points, colour }] }), [column]);
  const [low, high] = [Math.min(...points), Math.max(...points)].map(format);
  return html`
    <${Chart}
      title=${heading}
      summary=${t("file.range", { low, high })}
      plot=${plot}
      describe=${(index) => `${dayAndTime(times[index] * 1000)}: ${format(points[index])}`}
      height=${140}
    />
  `;
}
