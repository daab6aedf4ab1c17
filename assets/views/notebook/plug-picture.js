import { html } from "../../lib/html.js";
import { t } from "./texts.js";

/** Three rendered examples of a kind of plug; `tools/plug_pictures.py` makes them. */
export function PlugPicture({ plug }) {
  if (!plug) return null;
  const source = new URL(`plugs/${plug}.webp`, import.meta.url);
  return html`
    <figure class="plug-picture">
      <img src=${source} alt="" width="480" height="160" loading="lazy" />
      <figcaption class="hint">${t("rendered")}</figcaption>
    </figure>
  `;
}
