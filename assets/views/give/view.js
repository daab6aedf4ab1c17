/** Handing in photos by a link, with no account. */
import { useData } from "../../lib/data.js";
import { html, useMemo } from "../../lib/html.js";
import { queryString } from "../../lib/router.js";
import { useStore } from "../../lib/store.js";
import { PhotoPicker } from "../../shared/photo-drop.js";
import { Card, Notice, Page } from "../../ui/layout.js";
import { Empty, Loaded } from "../../ui/states.js";
import { createBatch } from "../add/batch.js";
import { Advice, foundText } from "../add/findings.js";
import { Failure, Sending } from "../add/status.js";
import { t } from "./texts.js";

export default function GiveView({ path: [token] }) {
  const invitation = useData(`/api/photo-link${queryString({ token })}`);
  if (invitation.error?.status === 404)
    return html`
      <${Page} title=${t("title")}>
        <${Card}><${Empty} icon="lock" title=${t("revoked")} text=${t("revokedText")} /><//>
      <//>
    `;
  const draw = () => html`
    <${Giving} key=${token} token=${token} />
  `;
  return html`
    <${Page} title=${invitation.data?.hotelName ?? t("title")} subtitle=${t("about")}>
      <${Loaded} of=${invitation}>${draw}<//>
    <//>
  `;
}

function Giving({ token }) {
  const batch = useMemo(createBatch, []);
  const entries = useStore(batch.entries);
  const send = (picked) => batch.send(picked, { path: "/api/photo-link/photos", query: { token } });
  const outcome = (entry) =>
    entry.failure
      ? html`
          <${Failure} key=${entry.key} entry=${entry} />
        `
      : entry.reply &&
        html`
          <${Thanks} key=${entry.key} ...${entry} />
        `;
  return html`
    <div class="grid">
      <${Card} class="stack">
        ${entries.map(outcome)}
        <${Sending} entries=${entries} />
        <${PhotoPicker} compact=${entries.length > 0} onPick=${send} />
        <p class="hint">${t("privacy")}</p>
      <//>
    </div>
  `;
}

function Thanks({ file, reply: { isNew, findings } }) {
  if (!isNew)
    return html`
      <${Notice}>${file.name}: ${t("known")}<//>
    `;
  return html`
    <div class="stack tight" role="status">
      <${Notice} tone=${!findings.flaw && "good"}>
        <strong>${t("thanks")}</strong>
        <p>${file.name}: ${foundText(findings)}</p>
      <//>
      <${Advice} findings=${findings} />
    </div>
  `;
}
