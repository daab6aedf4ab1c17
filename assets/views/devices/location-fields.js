import { html, useState } from "../../lib/html.js";
import { locateVisitor } from "../../shared/places.js";
import { t as words } from "../../shared/texts.js";
import { Button } from "../../ui/button.js";
import { Field } from "../../ui/form.js";
import { t } from "./texts.js";

export function locationOf({ lat, lng }) {
  if (lat === "" && lng === "") return null;
  if (lat === "" || lng === "") throw new Error(t("location.both"));
  return { lat: Number(lat), lng: Number(lng) };
}

export function LocationFields({ location }) {
  const [found, setFound] = useState(location);
  const field = (name, limit) => html`
    <${Field}
      type="number"
      step="any"
      min=${-limit}
      max=${limit}
      name=${name}
      label=${t(`location.${name}`)}
      initial=${found?.[name]}
    />
  `;
  return html`
    <div class="stack tight">
      <div class="grid fields" key=${found}>${field("lat", 90)}${field("lng", 180)}</div>
      <p class="hint">${t("location.hint")}</p>
      ${
        isSecureContext &&
        html`
          <div>
            <${Button} kind="small" icon="locate" onClick=${() => locateVisitor().then(setFound)}>
              ${words("place.locate")}
            <//>
          </div>
        `
      }
    </div>
  `;
}
