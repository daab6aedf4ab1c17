/** What a camera says about itself, and the silences that it cannot report. */
import { url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { ago, bytes, dayAndTime, dotted, duration } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { Card, Facts, List, Table } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { t } from "./texts.js";

export function CameraHealth({ id }) {
  const path = url`/api/modules/${id}`;
  const heartbeats = useData(url`/heartbeats/${id}?limit=1`, { everyS: 60 });
  const gaps = useData(`${path}/heartbeat-gaps?limit=8`);
  const telemetry = useData(`${path}/logs?limit=5`);
  const newest = heartbeats.data?.heartbeats[0];
  return html`
    <div class="grid">
      <${Card} title=${t("heartbeat.title")} hint=${newest && ago(newest.received_at)}>
        <${Loaded} of=${heartbeats}>
          ${() => html`
            <${Heartbeat} beat=${newest} />
          `}
        <//>
      <//>
      <${Card} title=${t("gaps.title")} hint=${t("gaps.hint")}>
        <${Loaded} of=${gaps}>
          ${(data) => html`
            <${Gaps} gaps=${data.gaps} />
          `}
        <//>
      <//>
    </div>
    <${Card} title=${t("telemetry.title")} hint=${t("telemetry.hint")}>
      <${Loaded} of=${telemetry}>
        ${(entries) => html`
          <${Telemetry} entries=${entries} />
        `}
      <//>
    <//>
  `;
}

function Heartbeat({ beat }) {
  if (!beat)
    return html`
      <p class="hint">${t("heartbeat.none")}</p>
    `;
  const facts = [
    [t("heartbeat.uptime"), beat.uptime_ms !== null && duration(beat.uptime_ms / 1000)],
    [t("heartbeat.boots"), beat.boot_count],
    [t("heartbeat.reset"), beat.reset_reason],
    [t("heartbeat.stage"), beat.last_stage_before_reboot || null],
    [t("heartbeat.heap"), beat.free_heap !== null && bytes(beat.free_heap)],
    [t("heartbeat.minHeap"), beat.min_free_heap !== null && bytes(beat.min_free_heap)],
    [t("heartbeat.failures"), beat.last_hb_fail_count || null],
  ];
  return html`
    <${Facts} facts=${facts} />
  `;
}

function Gaps({ gaps }) {
  if (!gaps.length)
    return html`
      <p class="hint">${t("gaps.none")}</p>
    `;
  const columns = [
    { label: t("gaps.from"), cell: (gap) => dayAndTime(gap.gapStart) },
    { label: t("gaps.length"), cell: (gap) => duration(gap.gapSeconds), numeric: true },
  ];
  return html`
    <${Table} label=${t("gaps.title")} columns=${columns} rows=${gaps} />
  `;
}

function Telemetry({ entries }) {
  if (!entries.length)
    return html`
      <p class="hint">${t("telemetry.none")}</p>
    `;
  const entry = ({ received_at, image, payload }) => {
    const { log, ...values } = payload ?? {};
    const lines = Object.entries(values).map(
      ([name, value]) => `${name}: ${JSON.stringify(value)}`,
    );
    return html`
      <li key=${image}>
        <details class="telemetry">
          <summary>
            ${dayAndTime(received_at)}
            <span class="hint">${dotted(values.fw, values.last_reset_reason)}</span>
          </summary>
          <pre>${[...lines, log].join("\n").trim()}</pre>
        </details>
      </li>
    `;
  };
  return html`
    <${List} items=${entries} line=${entry} />
  `;
}
