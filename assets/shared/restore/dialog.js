/** Restoring a backup, for a SuperAdmin and on the first visit. */
import { api } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { bytes, dotted } from "../../lib/format.js";
import { html, useMemo, useState } from "../../lib/html.js";
import { Button } from "../../ui/button.js";
import { Dialog, openDialog } from "../../ui/dialog.js";
import { Checkbox, Form } from "../../ui/form.js";
import { Notice, Progress } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { FileButton } from "../photo-drop.js";
import { BackupList, dateOf } from "./backup-list.js";
import { t } from "./texts.js";
import { follow, isWhole, RESTORES, upload } from "./transfer.js";

const CANCELLABLE = ["checking", "checked", "unpacking"];

/** With `isNew` the station has nothing to lose, so a whole backup is restored unasked. */
export const openRestore = ({ isNew = false } = {}) =>
  openDialog(
    (close) => html`
      <${Restore} isNew=${isNew} close=${close} />
    `,
  );

const factsOf = (backup) =>
  dotted(
    bytes(backup.bytes),
    backup.withPhotos ? t("withPhotos") : t("withoutPhotos"),
    backup.isThisStation && t("thisStation"),
  );

function Restore({ isNew, close }) {
  const [restore, setRestore] = useState(null);
  const leaving = useMemo(() => new AbortController(), []);
  const address = `${RESTORES}/${restore?.id}`;

  const run = (step) =>
    step()
      .then((begun) => follow(begun, setRestore, leaving.signal))
      .catch((error) => setRestore({ stage: "failed", error: error.message }));
  const sent = (progress) => setRestore({ stage: "receiving", progress });
  const steps = {
    onStored: ({ path, withPhotos }) =>
      run(() => api.post(RESTORES, undefined, { confirmed: isNew && withPhotos, path })),
    onFile(file, room) {
      if (file.size > room)
        return setRestore({ stage: "failed", error: t("tooLarge", { room: bytes(room) }) });
      sent(0);
      run(async () =>
        upload(file, { confirmed: isNew && (await isWhole(file)) }, sent, leaving.signal),
      );
    },
    onConfirm: ({ databaseOnly }) =>
      run(() => api.post(`${address}/confirm`, { databaseOnly: Boolean(databaseOnly) })),
  };
  function leave() {
    if (restore?.stage === "restarting") return;
    if (restore?.stage === "done") return location.reload();
    leaving.abort();
    close();
    // One that cannot be cancelled any more is over, or is forgotten by the station.
    if (CANCELLABLE.includes(restore?.stage)) api.delete(address).catch(() => {});
  }
  // A stray click beside the dialog must not end an hour's upload.
  const guard = restore && restore.stage !== "failed" ? { onMouseDown: null } : {};
  const stages = { failed: Choice, checked: Confirmation, done: Done };
  return html`
    <${Dialog} title=${t("title")} onClose=${leave} ...${guard}>
      <${restore ? (stages[restore.stage] ?? Working) : Choice}
        restore=${restore}
        isNew=${isNew}
        leave=${leave}
        ...${steps}
      />
    <//>
  `;
}

function Choice({ restore, isNew, onStored, onFile }) {
  const found = useData(RESTORES, { everyS: 5 });
  const verb = isNew ? t("restore") : t("choose");
  const choose = (backup) => html`
    <${Button} kind="small" label="${verb}: ${dateOf(backup)}" onClick=${() => onStored(backup)}>
      ${verb}
    <//>
  `;
  const draw = ({ backups, unreadable, maxUploadBytes }) => html`
    <${BackupList} backups=${backups} none=${t("none")} detailOf=${factsOf} actionOf=${choose} />
    ${
      unreadable.length > 0 &&
      html`
        <${Notice} tone="warn">${t("unreadable", { files: unreadable.join(", ") })}<//>
      `
    }
    <div>
      <${FileButton}
        kind=${!backups.length && "primary"}
        icon="upload"
        accept=".tar,application/x-tar"
        onFiles=${([file]) => file && onFile(file, maxUploadBytes)}
      >
        ${t("upload")}
      <//>
    </div>
  `;
  return html`
    <div class="stack">
      ${
        restore?.error
          ? html`
              <${Notice} tone="bad">${restore.error}<//>
            `
          : html`
              <p class="hint">${isNew ? t("introNew") : t("intro")}</p>
            `
      }
      <${Loaded} of=${found}>${draw}<//>
    </div>
  `;
}

function Working({ restore: { stage, progress }, leave }) {
  const isLast = stage === "restarting";
  return html`
    <div class="stack">
      <p role="status">${t(`stage.${stage}`)}</p>
      <${Progress} label=${t(`stage.${stage}`)} value=${isLast ? undefined : progress} />
      ${
        !isLast &&
        html`
          <div class="row form-end">
            <${Button} kind="quiet" onClick=${leave}>${common("cancel")}<//>
          </div>
        `
      }
    </div>
  `;
}

function Confirmation({ restore: { backup }, isNew, onConfirm, leave }) {
  const { isThisStation, withPhotos } = backup;
  const own = withPhotos ? t("replacesAll") : t("replacesDatabase");
  return html`
    <${Form} submit=${t("restore")} kind="danger solid" onSubmit=${onConfirm} onCancel=${leave}>
      <${Notice} tone="good">${t("intact", { date: dateOf(backup) })}<//>
      ${
        !withPhotos &&
        html`
          <${Notice} tone="warn">${t("noPhotos")}${!isThisStation && ` ${t("blank")}`}<//>
        `
      }
      ${
        !isNew &&
        html`
          <p>${isThisStation ? `${own} ${t("accessStays")}` : t("otherStation")}</p>
        `
      }
      ${
        isThisStation &&
        withPhotos &&
        html`
          <${Checkbox} name="databaseOnly" label=${t("databaseOnly")} />
        `
      }
      ${
        !isNew &&
        html`
          <p class="hint">${t("setAside")}</p>
        `
      }
    <//>
  `;
}

function Done({ restore: { keptIn, backup }, isNew, leave }) {
  const { withPhotos, isThisStation } = backup;
  const lacksPhotos = !withPhotos && !isThisStation;
  return html`
    <div class="stack">
      <div role="status">
        <${Notice} tone=${lacksPhotos ? "warn" : "good"}>
          ${t(withPhotos ? "done" : "doneWithoutPhotos")}${lacksPhotos && ` ${t("blank")}`}
        <//>
      </div>
      <p>${t(isThisStation ? "logInAsToday" : "logInAsThen")}</p>
      ${
        keptIn &&
        !isNew &&
        html`
          <p class="hint">${t("keptIn", { folder: keptIn })}</p>
        `
      }
      <div class="row form-end"><${Button} kind="primary" onClick=${leave}>${t("open")}<//></div>
    </div>
  `;
}
