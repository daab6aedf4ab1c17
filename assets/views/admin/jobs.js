import { api } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { ago, dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { timeZone } from "../../lib/zone.js";
import { Button } from "../../ui/button.js";
import { openForm } from "../../ui/dialog.js";
import { Checkbox } from "../../ui/form.js";
import { Badge, Card, Item, List } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { cronOf, inWords, ScheduleFields } from "./schedule/times.js";
import { t } from "./texts.js";

const JOBS = "/api/v1/super_admin/jobs";

const titleOf = (job) => t.or(`job.${job.name}`, job.description);

export function Jobs() {
  const jobs = useData(JOBS, { everyS: 5 });
  const line = (job) => {
    const hasFailed = job.last_success === false;
    const times = dotted(
      inWords(job.cron_expression),
      job.last_run ? t("jobs.last", { when: ago(job.last_run) }) : t("jobs.never"),
      job.next_run && t("jobs.next", { when: ago(job.next_run) }),
    );
    const title = html`
      ${titleOf(job)}${" "}
      ${
        job.status !== "scheduled" &&
        html`
          <${Badge} tone=${job.status === "running" && "honey"}>${t(`jobs.${job.status}`)}<//>
        `
      }
      ${
        hasFailed &&
        html`
          <${Badge} tone="bad">${t("jobs.failed")}<//>
        `
      }
    `;
    return html`
      <${Item}
        key=${job.id}
        title=${title}
        detail=${html`
          ${times}${
            job.last_message &&
            html`
              <br />
              ${job.last_message}
            `
          }
        `}
      >
        <${Button}
          kind="quiet"
          icon="play"
          label="${t("jobs.run")}: ${titleOf(job)}"
          disabled=${job.status === "running"}
          onClick=${() => api.post(`${JOBS}/${job.id}/run`)}
        />
        <${Button}
          kind="quiet"
          icon="edit"
          label="${common("edit")}: ${titleOf(job)}"
          onClick=${() => edit(job)}
        />
      <//>
    `;
  };
  return html`
    <${Card} title=${t("tab.jobs")} hint=${t("jobs.hint")}>
      <${Loaded} of=${jobs}>
        ${({ items }) => html`
          <${List} items=${items} line=${line} />
        `}
      <//>
    <//>
  `;
}

function edit(job) {
  openForm({
    title: titleOf(job),
    fields: html`
      <${Checkbox} name="enabled" label=${t("jobs.enabled")} initial=${job.enabled} />
      <${ScheduleFields} cron=${job.cron_expression} />
      <p class="hint">
        ${t("jobs.zoneHint", { zone: timeZone(), standard: inWords(job.default_cron_expression) })}
      </p>
    `,
    onSubmit({ enabled, ...times }) {
      // Only what was changed is sent, so that the rest goes on following the settings.
      const cron = cronOf(times);
      return api.put(`${JOBS}/${job.id}`, {
        enabled: Boolean(enabled) === job.enabled ? undefined : Boolean(enabled),
        cron_expression: cron === job.cron_expression ? undefined : cron,
      });
    },
  });
}
