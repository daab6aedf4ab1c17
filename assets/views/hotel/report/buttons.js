/** A hotel's year to take away: the report and the time-lapse. */
import { download, url } from "../../../lib/api.js";
import { useData } from "../../../lib/data.js";
import { html } from "../../../lib/html.js";
import { LANGUAGES, language } from "../../../lib/i18n.js";
import { me, station, viewer } from "../../../lib/session.js";
import { maySeeWhole } from "../../../shared/frames.js";
import { Button } from "../../../ui/button.js";
import { openForm } from "../../../ui/dialog.js";
import { Checkbox, Field } from "../../../ui/form.js";
import { t } from "./texts.js";

export function ReportButtons({ hotel, year }) {
  return html`
    <${Button} kind="small" icon="book" onClick=${() => askForReport(hotel, year)}>
      ${t("report")}
    <//>
    <${SaveTimeLapse} hotel=${hotel} year=${year} kind="small">${t("timeLapse")}<//>
  `;
}

/** Without a `year`, of all time. Without words, it is an icon. */
export function SaveTimeLapse({ hotel, year, kind = "quiet", children }) {
  const latest = useData(viewer() ? null : url`/api/modules/${hotel.id}/frames/latest`);
  if (!maySeeWhole(latest.data ?? {})) return null;
  const save = () => download(url`/api/modules/${hotel.id}/time-lapse.gif`, { year });
  const label = children ? null : t("saveTimeLapse");
  return html`
    <${Button} kind=${kind} icon="download" label=${label} onClick=${save} children=${children} />
  `;
}

function askForReport(hotel, year) {
  const { privatePhotos } = station.value;
  const fields = html`
    <p>${t("about", { hotel: hotel.label })}</p>
    <${Field}
      name="language"
      label=${t("language")}
      options=${Object.entries(LANGUAGES)}
      initial=${language.value}
    />
    ${
      viewer() &&
      html`
        <${Checkbox}
          name="photos"
          label=${privatePhotos ? t("privatePhotos") : t("photos")}
          initial=${!privatePhotos}
        />
      `
    }
    ${
      me().canReadNotebook &&
      html`
        <${Checkbox} name="notes" label=${t("notes")} initial />
      `
    }
  `;
  openForm({
    title: t("title", { year }),
    submit: t("download"),
    fields,
    onSubmit: ({ language, photos, notes }) =>
      download(url`/api/modules/${hotel.id}/report.html`, {
        year,
        language,
        photos: viewer() ? Boolean(photos) : null,
        notes: Boolean(notes),
      }),
  });
}
