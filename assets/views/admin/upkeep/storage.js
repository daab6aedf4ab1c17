/** The disk, the backups, and the doctor's checks. */
import { api, url } from "../../../lib/api.js";
import { useData } from "../../../lib/data.js";
import { ago, bytes, dotted } from "../../../lib/format.js";
import { html, useState } from "../../../lib/html.js";
import { UPKEEP_EVENTS } from "../../../lib/live.js";
import { link } from "../../../lib/router.js";
import { me } from "../../../lib/session.js";
import { BackupList } from "../../../shared/restore/backup-list.js";
import { openRestore } from "../../../shared/restore/dialog.js";
import { Button } from "../../../ui/button.js";
import { askFirst } from "../../../ui/dialog.js";
import { Card, Facts, Item, List, Notice, Progress } from "../../../ui/layout.js";
import { Loaded } from "../../../ui/states.js";
import { t as common } from "../../../ui/texts.js";
import { SetAside } from "./set-aside.js";
import { t } from "./texts.js";

const LEVELS = {
  ok: { icon: "check", tone: "good" },
  warning: { icon: "alert", tone: "warn" },
  problem: { icon: "alert", tone: "bad" },
};
const LONG_ENOUGH_DAYS = 2 * 365;

export function Storage() {
  return html`
    <div class="grid">
      <div class="stack loose">
        <${Disk} />
        <${Doctor} />
      </div>
      <div class="stack loose">
        <${Backups} />
        ${
          me().isSuperAdmin &&
          html`
            <${SetAside} />
          `
        }
      </div>
    </div>
  `;
}

function outlook({ daysLeft }) {
  if (daysLeft === null) return t("disk.unknown");
  return daysLeft > LONG_ENOUGH_DAYS
    ? t("disk.years")
    : t("disk.days", { count: Math.round(daysLeft) });
}

function Disk() {
  const reading = useData("/api/disk", { on: UPKEEP_EVENTS, everyS: 60 });
  const draw = (disk) => {
    if (disk.driveProblem)
      return html`
        <${Notice} tone="bad">${disk.message}<//>
      `;
    const tone = { low: "warn", full: "bad" }[disk.state];
    const uses = Object.entries(disk.use).map(([kind, size]) => [
      t(`disk.use.${kind}`),
      bytes(size),
    ]);
    return html`
      <div class="stack tight">
        <p>
          <span class="figure">${bytes(disk.freeBytes)}</span>
          ${" "}${t("disk.freeOf", { total: bytes(disk.totalBytes) })}
        </p>
        <${Progress}
          label=${t("disk.title")}
          tone=${tone}
          value=${1 - disk.freeBytes / disk.totalBytes}
        />
        <p class="hint">${outlook(disk)}</p>
      </div>
      ${
        tone &&
        html`
          <${Notice} tone=${tone}>${disk.message}<//>
        `
      }
      <${Facts} facts=${uses} />
      <p class="hint">
        ${disk.thinAfterDays ? t("disk.thinning", { count: disk.thinAfterDays }) : t("disk.keepsAll")}
      </p>
    `;
  };
  return html`
    <${Card} class="stack" title=${t("disk.title")}><${Loaded} of=${reading}>${draw}<//><//>
  `;
}

function Losses({ lastRun }) {
  const lost = useData(() => api.get("/api/lost-photos"), { deps: [lastRun] }).data;
  if (!lost?.count && !lost?.otherFiles) return null;
  const title = dotted(
    lost.count && t("lost.title", { count: lost.count }),
    lost.otherFiles && t("lost.otherFiles", { count: lost.otherFiles }),
  );
  const accept = () =>
    askFirst({
      title,
      text: t("lost.text"),
      submit: t("lost.accept"),
      action: async () => {
        await api.post("/api/lost-photos/accept");
        await api.post("/api/backups");
      },
    });
  return html`
    <div class="row spread">
      <strong>${title}</strong>
      <${Button} kind="small" onClick=${accept}>${t("lost.accept")}<//>
    </div>
  `;
}

function Backups() {
  const reading = useData("/api/backups", { on: UPKEEP_EVENTS, everyS: 10 });
  // A backup holds the admin key.
  const mayDownload = me().isSuperAdmin;
  const download = ({ name }) =>
    mayDownload &&
    html`
      <${Button}
        kind="quiet"
        icon="download"
        label="${common("download")}: ${name}"
        href=${url`/api/backups/${name}`}
        download
      />
    `;
  const draw = ({ problem, last, withPhotos, running, backups, folder, keep }) => {
    const trouble = problem ?? (last?.success === false && last.message);
    return html`
      ${
        trouble &&
        html`
          <${Notice} tone="bad">${trouble}<//>
        `
      }
      <${Losses} lastRun=${last?.at} />
      ${
        !withPhotos &&
        html`
          <${Notice}>${t("backups.sameCard")}<//>
        `
      }
      <div class="row">
        <${Button}
          kind="primary"
          busy=${running}
          onClick=${() => running || api.post("/api/backups")}
        >
          ${running ? t("backups.running") : t("backups.now")}
        <//>
        ${
          mayDownload &&
          html`
            <${Button} icon="download" href="/api/backup" download>${t("backups.download")}<//>
          `
        }
      </div>
      <${BackupList}
        backups=${backups}
        none=${t("backups.none")}
        detailOf=${(backup) => dotted(bytes(backup.bytes), !withPhotos && t("backups.withoutPhotos"))}
        actionOf=${download}
      />
      <p class="hint">${t("backups.where", { count: keep, folder })}</p>
      <div class="row">
        <${Button} kind="small" href=${link(["admin", "settings", "backup"])}>
          ${t("backups.drive")}
        <//>
        ${
          mayDownload &&
          html`
            <${Button} kind="small" href=${link(["admin", "jobs"])}>${t("backups.time")}<//>
            <${Button} kind="small" onClick=${() => openRestore()}>${t("backups.restore")}<//>
          `
        }
      </div>
    `;
  };
  const next = reading.data?.nextRunAt;
  return html`
    <${Card}
      class="stack"
      title=${t("backups.title")}
      hint=${reading.data && (next ? t("backups.next", { when: ago(next) }) : t("backups.off"))}
    >
      <${Loaded} of=${reading}>${draw}<//>
    <//>
  `;
}

/** The checks read the whole database, so they wait for the button. */
function Doctor() {
  const [findings, setFindings] = useState(null);
  const run = async () => setFindings((await api.get("/api/doctor")).findings);
  const line = ({ check, level, message, advice }) => {
    const title = dotted(t.or(`check.${check}`, check), t(`level.${level}`));
    return html`
      <${Item}
        ...${LEVELS[level]}
        title=${title}
        detail=${html`
          ${message}${
            advice &&
            html`
              <br />
              ${advice}
            `
          }
        `}
      />
    `;
  };
  return html`
    <${Card}
      title=${t("doctor.title")}
      hint=${t("doctor.hint")}
      actions=${html`
        <${Button} kind="small" onClick=${run}>${t("doctor.run")}<//>
      `}
    >
      ${
        findings &&
        html`
          <${List} items=${findings} line=${line} />
        `
      }
    <//>
  `;
}
