import { useData } from "../../../lib/data.js";
import { bytes } from "../../../lib/format.js";
import { html, useState } from "../../../lib/html.js";
import { Field } from "../../../ui/form.js";
import { Notice } from "../../../ui/layout.js";
import { t } from "./texts.js";

/** Where backups go: the station's own disk, a mounted drive, or a folder that is typed. */
export function DriveChoice({ label, hint, value, onEdit, disabled, ...attributes }) {
  const { data, error } = useData("/api/settings/drives", { everyS: 5 });
  const [typed, setTyped] = useState(null);
  const drives = data?.drives ?? [];
  const isOther = value === typed || (value !== "" && !drives.some((d) => d.folder === value));

  const option = ({ title, detail, ...input }) => html`
    <label class="checkbox">
      <input type="radio" name="backup-drive" ...${input} />
      <span class="item-text">
        <strong>${title}</strong>
        <span class="hint">${detail}</span>
      </span>
    </label>
  `;
  const place = (folder, texts) =>
    option({
      ...texts,
      checked: !isOther && value === folder,
      onChange() {
        setTyped(null);
        onEdit(folder);
      },
    });
  const drive = ({ path, folder, freeBytes, totalBytes, problem }) =>
    place(folder, {
      title: path,
      detail: problem ?? t("drive.room", { free: bytes(freeBytes), total: bytes(totalBytes) }),
      disabled: Boolean(problem),
    });
  function type({ target }) {
    setTyped(target.value);
    onEdit(target.value);
  }
  return html`
    <fieldset class="drives stack tight" disabled=${disabled}>
      <legend>${label}</legend>
      ${place("", { title: t("drive.own"), detail: t("drive.ownText") })} ${drives.map(drive)}
      ${option({
        title: t("drive.other"),
        detail: t("drive.otherText"),
        checked: isOther,
        onChange: () => setTyped(value),
      })}
      ${
        isOther &&
        html`
          <${Field}
            label=${t("drive.folder")}
            hint=${hint}
            value=${value}
            onInput=${type}
            autocapitalize="none"
            required
            ...${attributes}
          />
        `
      }
      ${
        (error || data?.drives.length === 0) &&
        html`
          <${Notice}>${error?.message ?? t("drive.none")}<//>
        `
      }
    </fieldset>
  `;
}
