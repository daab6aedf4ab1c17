// @ts-check
/** A hole's broods, newest first, and the forms that describe them. */
import { api, endpoint } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { day, dotted, number } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { mayEdit } from "../../lib/session.js";
import { WeatherCredit } from "../../shared/metrics.js";
import {
  BeforeAfter,
  broodTitle,
  lookName,
  nestName,
  SIZES,
  sizeName,
  whenText,
} from "../../shared/nests.js";
import { PLUGS, plugKey, plugName, plugOf } from "../../shared/plugs.js";
import { t as words } from "../../shared/texts.js";
import { readWeatherOfChanges } from "../../shared/weather.js";
import { Button } from "../../ui/button.js";
import { openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Facts, Notice } from "../../ui/layout.js";
import { SPECIES, speciesName } from "./tenants.js";
import { t } from "./texts.js";

/**
 * @typedef {Schema<"Timeline">} Timeline
 * @typedef {Timeline["nest"]} Nest
 * @typedef {Timeline["broods"][number]} Brood
 * @typedef {Timeline["changes"][number]} Change
 */

const NEST = "/api/nests/{nest_id}";
const BROOD = "/api/nests/{nest_id}/broods/{sealed_on}";
const OTHER = "other";

/** @param {{ timeline: Timeline }} props */
export function Broods({ timeline: { nest, broods, changes, unmatched } }) {
  const dates = changes.map((change) => change.date);
  const weather = useData(() => readWeatherOfChanges(changes), { deps: dates }).data;

  /** @param {Change} change */
  const changeLine = (change) =>
    line(
      { before: change.beforeSnip, after: change.afterSnip, look: change.kind },
      dotted(lookName(change.kind), !change.confirmed && words("unconfirmed")),
      dotted(whenText(change.lastSeenOtherwise, change.date), weather?.of(change)),
    );

  /** @param {Brood} brood */
  function section(brood) {
    const isLatest = brood === broods.at(-1);
    const facts = [
      [t("nest.plug"), plugOf(brood) ?? t("nest.plugUnknown")],
      [t("nest.species"), speciesName(brood.species)],
    ];
    const found = { after: brood.snipFilename, look: "sealed" };
    return html`
      <section class="brood stack tight" key=${brood.sealedOn}>
        <h3>${broodTitle(brood.sealedOn)}</h3>
        <ul class="list">
          ${brood.foundSealed && line(found, t("season.found"), day(brood.sealedOn))}
          ${changes.filter((change) => belongsTo(brood, change)).map(changeLine)}
        </ul>
        <${Facts} facts=${facts} />
        ${isLatest && !brood.species && tenantsOf(nest, brood)}
        ${
          mayEdit() &&
          html`
            <div class="row">
              <${DescribeButton} nest=${nest} brood=${brood} withHole=${isLatest} />
            </div>
          `
        }
      </section>
    `;
  }

  /** @param {Timeline["unmatched"][number]} record */
  function kept({ date, wasSeen, species, plug }) {
    const said = dotted(speciesName(species), plugName(plug));
    return html`
      <${Notice}>${t(wasSeen ? "brood.gone" : "brood.awaited", { date: day(date), said })}<//>
    `;
  }
  return html`
    ${broods.toReversed().map(section)} ${unmatched.map(kept)}
    ${
      weather?.usesOpenMeteo &&
      html`
        <${WeatherCredit} />
      `
    }
  `;
}

/** @param {Brood} brood @param {Change} change */
function belongsTo(brood, { kind, date, confirmed }) {
  if (kind === "sealed") return date === brood.sealedOn;
  return brood.openedOn === (confirmed ? date : null);
}

/** @param {object} pictures @param {string} title @param {string} detail */
const line = (pictures, title, detail) => html`
  <li class="item">
    <${BeforeAfter} ...${pictures} />
    <span class="item-text">
      <strong>${title}</strong>
      <span class="hint">${detail}</span>
    </span>
  </li>
`;

/** @param {Nest} nest @param {Brood} brood */
function tenantsOf(nest, { tenants }) {
  if (!tenants.length)
    return (
      mayEdit() &&
      nest.widthMm === null &&
      html`
        <p class="hint">${t("nest.noWidth")}</p>
      `
    );
  return html`
    <strong>${t("nest.tenants")}</strong>
    <ul class="tenants">
      ${tenants.map(
        (one) => html`
          <li>${speciesName(one)}</li>
        `,
      )}
    </ul>
    <p class="hint">${t("nest.tenantsHint")}</p>
  `;
}

/**
 * Without a `brood`, the names wait for the hole's first. `withHole` adds its width and size.
 * @param {{ nest: Nest, brood?: Brood, withHole: boolean }} props
 */
export function DescribeButton({ nest, brood, withHole }) {
  return html`
    <${Button} kind="small" icon="edit" onClick=${() => describe(nest, brood, withHole)}>
      ${t(withHole ? "nest.describe" : "brood.describe")}
    <//>
  `;
}

/** @param {Nest} nest @param {Brood | undefined} brood @param {boolean} withHole */
function describe(nest, brood, withHole) {
  const { species, ownerPlug, modelPlug } = brood ?? nest;
  const nest_id = nest.nestId;

  /**
   * Only what was changed is sent, so that it undoes nothing that another editor has just saved.
   * @param {Record<string, string>} values
   */
  async function save(values) {
    const hole = withHole && {
      widthMm: ifChanged(widthOf(values.width ?? ""), nest.ownerWidthMm),
      beeType: ifChanged(/** @type {Nest["beeType"]} */ (values.beeType), nest.beeType),
    };
    const names = {
      species: ifChanged(values.species?.trim() || null, species),
      plug: ifChanged(plugKey(values.plug?.trim() ?? "") || null, ownerPlug),
    };
    if (brood) await api.patch(endpoint(BROOD, { nest_id, sealed_on: brood.sealedOn }), names);
    if (hole) await api.patch(endpoint(NEST, { nest_id }), brood ? hole : { ...hole, ...names });
  }
  openForm({
    title: dotted(nestName(nest), brood && broodTitle(brood.sealedOn)),
    draft: `names of ${nest.nestId} ${brood?.sealedOn}`,
    fields: html`
      ${
        withHole &&
        nest.layoutId !== null &&
        html`
          <${Field}
            name="width"
            label=${t("nest.widthField")}
            hint=${t("nest.widthHint")}
            inputmode="decimal"
            initial=${nest.ownerWidthMm && number(nest.ownerWidthMm)}
          />
        `
      }
      <${OpenChoice}
        name="plug"
        label=${t("nest.plug")}
        hint=${modelPlug && t("plug.hint", { plug: plugName(modelPlug) })}
        initial=${ownerPlug}
        choices=${PLUGS}
        nameOf=${plugName}
      />
      <${OpenChoice}
        name="species"
        label=${t("nest.species")}
        initial=${species}
        choices=${[...new Set([...(brood?.tenants ?? []), ...SPECIES])]}
        nameOf=${speciesName}
      />
      ${
        withHole &&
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
    onSubmit: save,
  });
}

/** @template T @param {T} value @param {unknown} before */
const ifChanged = (value, before) => (value === before ? undefined : value);

/** @param {string} text */
function widthOf(text) {
  const width = Number(text.replace(",", ".").replace(/mm/i, ""));
  if (text.trim() && !(width >= 1 && width <= 30)) throw new Error(t("nest.widthWrong"));
  return width || null;
}

/**
 * A list of `choices`, which `nameOf` words. Its last entry asks for the owner's own words.
 * @param {{ name: string, label: string, hint?: string, choices: string[],
 *   nameOf: (choice: string) => string, initial: string | null }} props
 */
function OpenChoice({ name, label, hint, choices, nameOf, initial }) {
  const isOwn = initial && !choices.includes(initial);
  const [chosen, setChosen] = useState(isOwn ? OTHER : (initial ?? ""));
  const options = [
    ["", t("choice.none")],
    ...choices.map((choice) => [choice, nameOf(choice)]),
    [OTHER, t("choice.other")],
  ];
  /** @param {{ target: HTMLSelectElement }} event */
  const choose = ({ target }) => setChosen(target.value);
  return html`
    <${Field}
      name=${chosen === OTHER ? null : name}
      label=${label}
      hint=${hint}
      options=${options}
      value=${chosen}
      onChange=${choose}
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
