/** The Camtrap DP package: who publishes it, under which licence, and what it would lack. */
import { useData } from "../../../lib/data.js";
import { html, useState } from "../../../lib/html.js";
import { queryString } from "../../../lib/router.js";
import { isHotel, useSubjects } from "../../../shared/devices.js";
import { Button } from "../../../ui/button.js";
import { Checkbox, Field } from "../../../ui/form.js";
import { Card, Notice } from "../../../ui/layout.js";
import { Loaded } from "../../../ui/states.js";
import { t } from "./texts.js";

const PATH = "/api/exports/camtrap-dp";
const LICENCES = ["CC0-1.0", "CC-BY-4.0", "CC-BY-NC-4.0"];
const EMAIL = /^([^@\s]+@[^@\s]+\.[^@\s]+)?$/;

export function CamtrapCard() {
  const hotels = (useSubjects().data ?? []).filter(isHotel);
  const [query, setQuery] = useState({});
  const check = useData(PATH + queryString({ device: query.device }), { keep: true });
  const set = (name, value) => setQuery((old) => ({ ...old, [name]: value }));
  const field = (name, attributes) => html`
    <${Field}
      label=${t(name)}
      onInput=${({ target }) => set(name, target.value.trim())}
      ...${attributes}
    />
  `;
  const text = (name, autocomplete) => field(name, { maxlength: 200, autocomplete });

  const draw = (found) => {
    const isMistyped = !EMAIL.test(query.email ?? "");
    const lacks = [isMistyped && t("lack.email"), ...lacksOf(query, found)].filter(Boolean);
    return html`
      ${
        lacks.length > 0 &&
        html`
          <${Notice} tone="warn">
            ${lacks.map(
              (lack) => html`
                <p>${lack}</p>
              `,
            )}
          <//>
        `
      }
      ${
        found.occurrences > 0 &&
        html`
          <p class="hint">${t("occurrences", { count: found.occurrences })}</p>
        `
      }
      ${
        found.taxa.length > 0 &&
        html`
          <p class="hint">${t("taxa", { names: found.taxa.join(", ") })}</p>
        `
      }
      ${
        found.hotels.length > 0 &&
        query.contributor &&
        !isMistyped &&
        html`
          <div>
            <${Button} icon="download" href="${PATH}.zip${queryString(query)}" download>
              camtrap-dp.zip
            <//>
          </div>
        `
      }
    `;
  };
  return html`
    <${Card} class="stack" title=${t("heading")} hint=${t("about")}>
      <div class="stack">
        ${text("contributor", "name")}
        ${field("licence", {
          options: [["", t("noLicence")], ...LICENCES.map((name) => [name, t(name)])],
        })}
        ${text("organization", "organization")} ${field("email", { type: "email", maxlength: 200 })}
        ${text("title")}
        ${field("device", {
          options: [["", t("allHotels")], ...hotels.map(({ id, label }) => [id, label])],
        })}
      </div>
      <${Checkbox} label=${t("photos")} onChange=${({ target }) => set("photos", target.checked)} />
      <${Loaded} of=${check}>${draw}<//>
    <//>
  `;
}

function lacksOf({ contributor, licence }, { hotels, unplaced, occurrences, otherNames }) {
  const leftOut = unplaced.length > 0 && t("lack.position", { names: unplaced.join(", ") });
  if (!hotels.length) return [leftOut || t("lack.photos")];
  return [
    !contributor && t("lack.contributor"),
    !licence && t("lack.licence"),
    leftOut,
    otherNames.length > 0 && t("lack.names", { names: otherNames.join(", ") }),
    !occurrences && t("lack.occurrences"),
  ];
}
