import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { bytes, dayAndTime, dotted, duration } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { isAdmin } from "../../lib/session.js";
import { Button } from "../../ui/button.js";
import { askFirst, openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Card, Item, List } from "../../ui/layout.js";
import { Empty, Loaded } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { t } from "./texts.js";

const titleOf = ({ metadata, startedAt }) => String(metadata.mission || dayAndTime(startedAt));
const extentOf = (recording) =>
  dotted(
    duration(recording.durationS),
    t("samples", { count: recording.rows }),
    bytes(recording.bytes),
  );

function start() {
  openForm({
    title: t("start"),
    submit: t("startGo"),
    fields: html`
      <${Field}
        name="mission"
        label=${t("mission")}
        hint=${t("missionHint")}
        maxlength="100"
        autofocus
      />
    `,
    onSubmit: ({ mission }) =>
      api.post("/record/start", { metadata: mission ? { mission } : {}, resume: true }),
  });
}

export function Recorder({ recording, canStart }) {
  if (!recording)
    return html`
      <div>
        <${Button} kind="primary" icon="play" disabled=${!canStart} onClick=${start}>
          ${t("start")}
        <//>
      </div>
    `;
  return html`
    <div class="recording">
      <span class="item-text">
        <strong>${t("recording", { name: titleOf(recording) })}</strong>
        <span class="hint">${dotted(extentOf(recording), recording.problem)}</span>
      </span>
      <${Button}
        icon="stop"
        onClick=${() => api.post("/record/stop", { session_id: recording.id })}
      >
        ${t("stop")}
      <//>
    </div>
  `;
}

export function Recordings({ activeId, hideIfNone }) {
  const listing = useData("/api/recordings", { deps: [activeId], everyS: 15, keep: true });
  if (hideIfNone && !listing.data?.recordings.length) return null;

  const line = (recording) => {
    const { id, state, metadata, startedAt, problem, csvUrl } = recording;
    const name = titleOf(recording);
    const remove = () =>
      askFirst({
        title: t("deleteTitle", { name }),
        text: t("deleteText"),
        action: () => api.delete(url`/record/${id}`),
      });
    const detail = dotted(
      metadata.mission && dayAndTime(startedAt),
      extentOf(recording),
      t.or(`ended.${state}`),
      problem,
    );
    return html`
      <${Item} key=${id} title=${name} detail=${detail}>
        <${Button}
          kind="quiet"
          icon="download"
          label="${common("download")}: ${name}"
          href=${csvUrl}
          download
        />
        ${
          isAdmin() &&
          html`
            <${Button}
              kind="quiet"
              icon="trash"
              label="${common("delete")}: ${name}"
              disabled=${state === "recording"}
              onClick=${remove}
            />
          `
        }
      <//>
    `;
  };
  const draw = ({ recordings }) => html`
    <${List}
      items=${recordings}
      line=${line}
      empty=${html`
        <${Empty} icon="archive" title=${t("noRecordings")} text=${t("noRecordingsText")} />
      `}
    />
  `;
  return html`
    <${Card} title=${t("recordings")}><${Loaded} of=${listing}>${draw}<//><//>
  `;
}
