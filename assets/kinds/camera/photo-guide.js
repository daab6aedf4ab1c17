import { html, useState } from "../../lib/html.js";
import { PhotoDrop } from "../../shared/photo-drop.js";
import { t as words } from "../../shared/texts.js";
import { showCapture } from "../../shared/welcome.js";
import { Field } from "../../ui/form.js";
import { t } from "./texts.js";

export default function PhotoGuide() {
  const [name, setName] = useState(words("welcome.hotelName"));
  return html`
    <div class="stack">
      <${Field}
        label=${t("photos.name")}
        hint=${t("photos.nameHint")}
        value=${name}
        maxlength="100"
        onInput=${({ target }) => setName(target.value)}
      />
      <${PhotoDrop} target=${{ name }} onAdded=${showCapture} />
    </div>
  `;
}
