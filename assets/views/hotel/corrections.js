/** The owner has the last word on a nest. */
import { api, url } from "../../lib/api.js";
import { day, number } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { lookName, nestName, SIZES, sizeName } from "../../shared/nests.js";
import { PLUGS, plugKey, plugName } from "../../shared/plugs.js";
import { Button } from "../../ui/button.js";
import { askFirst, openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Item, List } from "../../ui/layout.js";
import { toast } from "../../ui/toast.js";
import { SPECIES, speciesName } from "./tenants.js";
import { t } from "./texts.js";

const OTHER = "other";

export async function correct(nestId, correction) {
  await api.post(url`/api/nests/${nestId}/corrections`, correction);
  toast(t("correct.saved"));
}

/** What can be said against the station's call for one day. */
export function CorrectionButtons({ nest, observed }) {
  const choices = [
    ["empty", true],
    ["empty", false],
    ["sealed", false],
    ["sealed", true],
  ].filter(([state, retroactive]) =>
    observed.state === "undetermined" ? !retroactive : state !== observed.state,
  );
  const label = (state, retroactive) =>
    observed.state === "undetermined"
      ? t(`review.is.${state}`)
      : t(`correct.${state}.${retroactive ? "always" : "then"}`);
  return html`
    <div class="row">
      ${choices.map(
        ([state, retroactive]) => html`
          <${Button}
            kind="small"
            onClick=${() => correct(nest.nestId, { state, retroactive, captureId: observed.captureId })}
          >
            ${label(state, retroactive)}
          <//>
        `,
      )}
    </div>
  `;
}

export function CorrectionList({ nest, corrections }) {
  const line = ({ id, date, state }) => html`
    <${Item} key=${id} title=${t("correct.entry", { state: lookName(state) })} detail=${day(date)}>
      <${Button}
        kind="quiet small"
        onClick=${() => api.delete(url`/api/nests/${nest.nestId}/corrections/${id}`)}
      >
        ${t("correct.undo")}
      <//>
    <//>
  `;
  return html`
    <${List} items=${corrections} line=${line} />
  `;
}

/** A list of `choices`, which `nameOf` words. Its last entry asks for the owner's own words. */
function OpenChoice({ name, label, hint, choices, nameOf, initial }) {
  const isOwn = initial && !choices.includes(initial);
  const [chosen, setChosen] = useState(isOwn ? OTHER : (initial ?? ""));
  const options = [
    ["", t("choice.none")],
    ...choices.map((choice) => [choice, nameOf(choice)]),
    [OTHER, t("choice.other")],
  ];
  return html`
    <${Field}
      name=${chosen === OTHER ? null : name}
      label=${label}
      hint=${hint}
      options=${options}
      value=${chosen}
      onChange=${({ target }) => setChosen(target.value)}
    />
    ${
      chosen === OTHER &&
      html`
        <${Field}
          name=${name}
          label=${t(`choice.own.${name}`)}
          maxlength="100"
          initial=${isOwn ? initial : ""}
        />
      `
    }
  `;
}

function widthOf(text) {
  const width = Number(text.replace(",", ".").replace(/mm/i, ""));
  if (text.trim() && !(width >= 1 && width <= 30)) throw new Error(t("nest.widthWrong"));
  return width || null;
}

export function editNest(nest, tenants) {
  openForm({
    title: nestName(nest),
    draft: `details of ${nest.nestId}`,
    fields: html`
      <${Field}
        name="width"
        label=${t("nest.widthField")}
        hint=${t("nest.widthHint")}
        inputmode="decimal"
        initial=${nest.ownerWidthMm && number(nest.ownerWidthMm)}
      />
      <${OpenChoice}
        name="plug"
        label=${t("nest.plug")}
        hint=${nest.modelPlug && t("plug.hint", { plug: plugName(nest.modelPlug) })}
        initial=${nest.ownerPlug}
        choices=${PLUGS}
        nameOf=${plugName}
      />
      <${OpenChoice}
        name="species"
        label=${t("nest.species")}
        initial=${nest.species}
        choices=${[...new Set([...tenants, ...SPECIES])]}
        nameOf=${speciesName}
      />
      ${
        nest.namedBySize &&
        html`
          <${Field}
            name="beeType"
            label=${t("nest.size")}
            hint=${t("nest.sizeHint")}
            options=${SIZES.map((size) => [size, sizeName(size)])}
            initial=${nest.beeType}
          />
        `
      }
    `,
    onSubmit: ({ width, species, plug, beeType }) =>
      api.patch(url`/api/nests/${nest.nestId}`, {
        widthMm: nest.layoutId === null ? undefined : widthOf(width),
        species: species.trim() || null,
        plug: plugKey(plug.trim()) || null,
        beeType: beeType === nest.beeType ? undefined : beeType,
      }),
  });
}

export function removeNest(nest, onRemoved) {
  askFirst({
    title: t("nest.removeTitle", { nest: nestName(nest) }),
    text: t("nest.removeText"),
    submit: t("nest.removeGo"),
    action: () => api.patch(url`/api/nests/${nest.nestId}`, { removed: true }).then(onRemoved),
  });
}
