import { api, url } from "../../../lib/api.js";
import { ago, dayAndTime, dotted } from "../../../lib/format.js";
import { html } from "../../../lib/html.js";
import { go, link } from "../../../lib/router.js";
import { Button } from "../../../ui/button.js";
import { askFirst, Dialog, openDialog } from "../../../ui/dialog.js";
import { Card, Facts, Notice } from "../../../ui/layout.js";
import { t as common } from "../../../ui/texts.js";
import { toast } from "../../../ui/toast.js";
import { SourceEditor } from "./editor.js";
import { t } from "./texts.js";

export function SourceCard({ source }) {
  const path = url`/api/sources/${source.id}`;
  const { failure, lastPhotoAt, lastQuality } = source;

  async function takeNow() {
    await api.post(`${path}/capture`);
    toast(t("taken"));
  }
  const edit = () =>
    openDialog(
      (close) => html`
        <${Dialog} title=${source.name} size="wide" onClose=${close}>
          <${SourceEditor} source=${source} onSaved=${close} onCancel=${close} />
        <//>
      `,
    );
  const remove = () =>
    askFirst({
      title: t("remove"),
      text: t("removeText"),
      async action() {
        await api.delete(path);
        go(link(["devices", source.moduleId]), { replace: true });
      },
    });
  const facts = [
    [
      t("url"),
      html`
        <code class="address">${source.url}</code>
      `,
    ],
    [t("last"), lastPhotoAt && dotted(ago(lastPhotoAt), t.or(`quality.${lastQuality}`, ""))],
    [t("next"), source.isTaking ? t("taking") : dayAndTime(source.nextAt)],
    [t("failures"), source.failures || null],
  ];
  return html`
    <${Card} class="stack" title=${t("title", source)}>
      ${
        failure &&
        html`
          <${Notice} tone="warn">
            ${t("failing", { ...failure, time: dayAndTime(failure.since) })}
          <//>
        `
      }
      ${
        source.warning &&
        html`
          <${Notice} tone="warn">${source.warning}<//>
        `
      }
      <${Facts} facts=${facts} />
      <div class="row">
        <${Button} kind="small" icon="camera" onClick=${takeNow}>${t("takeNow")}<//>
        <${Button} kind="small" icon="sliders" onClick=${edit}>${t("setUp")}<//>
        <${Button} kind="small danger" icon="trash" onClick=${remove}>${common("delete")}<//>
      </div>
    <//>
  `;
}

export function NoSource({ hotel }) {
  return html`
    <div>
      <${Button} icon="plus" href=${link(["connect", "source"], { hotel: hotel.id })}>
        ${t("addToHotel")}
      <//>
    </div>
  `;
}
