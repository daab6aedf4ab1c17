// @ts-check
/** Tells admins when the photos would be lost with the station's card. */
import { useData } from "../../lib/data.js";
import { dayAndYear } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { translator } from "../../lib/i18n.js";
import { PHOTO_EVENTS, UPKEEP_EVENTS, WAITING_EVENTS } from "../../lib/live.js";
import { link } from "../../lib/router.js";
import { isAdmin, me } from "../../lib/session.js";
import { Button } from "../../ui/button.js";
import { Notice } from "../../ui/layout.js";

const t = translator({
  en: {
    never: "No copy of your photos exists. If the station’s card fails, they are lost.",
    since:
      "The last copy of your photos is from {date}. If the station’s card fails, newer ones are lost.",
    download: "Download everything",
    drive: "Back up to a USB drive",
  },
  de: {
    never: "Von deinen Fotos gibt es keine Kopie. Fällt die Karte der Station aus, sind sie weg.",
    since:
      "Die letzte Kopie deiner Fotos ist vom {date}. Fällt die Karte der Station aus, sind neuere weg.",
    download: "Alles herunterladen",
    drive: "Auf ein USB-Laufwerk sichern",
  },
});

export function UnsavedPhotos() {
  const options = { on: [...UPKEEP_EVENTS, ...PHOTO_EVENTS, ...WAITING_EVENTS] };
  const backups = useData(isAdmin() ? "/api/backups" : null, options).data;
  if (!backups?.isWholeDue) return null;
  const { lastWholeAt, withPhotos } = backups;
  // A backup holds the admin key.
  const download =
    me().isSuperAdmin &&
    html`
      <${Button} kind="small" icon="download" href="/api/backup" download>${t("download")}<//>
    `;
  const drive =
    !withPhotos &&
    html`
      <${Button} kind="small" href=${link(["admin", "settings", "backup"])}>${t("drive")}<//>
    `;
  return html`
    <${Notice} tone="warn">
      <div class="stack tight">
        <p>${lastWholeAt ? t("since", { date: dayAndYear(lastWholeAt) }) : t("never")}</p>
        <div class="row">${download}${drive}</div>
      </div>
    <//>
  `;
}
