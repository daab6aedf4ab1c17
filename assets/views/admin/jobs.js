import { api } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { ago, dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { Button } from "../../ui/button.js";
import { openForm } from "../../ui/dialog.js";
import { Checkbox, Field } from "../../ui/form.js";
import { Badge, Card, Item } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { t } from "./texts.js";

const JOBS = "/api/v1/super_admin/jobs";

const titleOf = (job) => t.or(`job.${job.name}`, job.description);

export function Jobs() {
  const jobs = useData(JOBS, { everyS: 5 });
  const line = (job) => {
    const hasFailed = job.last_success === false;
    const times = dotted(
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
          onClick=${() => edit(job, jobs.data.time_zone)}
        />
      <//>
    `;
  };
  return html`
    <${Card} title=${t("tab.jobs")} hint=${t("jobs.hint")}>
      <${Loaded} of=${jobs}>
        ${({ items }) => html`
          <ul class="list">
            ${items.map(line)}
          </ul>
        `}
      <//>
    <//>
  `;
}

function edit(job, zone) {
  openForm({
    title: titleOf(job),
    fields: html`
      <${Checkbox} name="enabled" label=${t("jobs.enabled")} initial=${job.enabled} />
      <${Field}
        name="cron"
        label=${t("jobs.cron")}
        hint=${t("jobs.cronHint", { zone, standard: job.default_cron_expression })}
        initial=${job.cron_expression}
        required
      />
    `,
    onSubmit: ({ enabled, cron }) =>
      api.put(`${JOBS}/${job.id}`, { enabled: Boolean(enabled), cron_expression: cron }),
  });
}
