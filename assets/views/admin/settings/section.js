import { api } from "../../../lib/api.js";
import { classes, html, useState } from "../../../lib/html.js";
import { link } from "../../../lib/router.js";
import { readStation } from "../../../lib/session.js";
import { Button } from "../../../ui/button.js";
import { Form } from "../../../ui/form.js";
import { Icon } from "../../../ui/icon.js";
import { Badge, Card, Notice } from "../../../ui/layout.js";
import { t as common } from "../../../ui/texts.js";
import { toast } from "../../../ui/toast.js";
import { Control, toInput, toValue } from "./controls.js";
import { labelOf, sectionTitle } from "./names/texts.js";
import { t } from "./texts.js";

export const SETTINGS = "/api/settings";

/** `draft` holds what stands in each control that was touched, or null for a reset. */
export function Section({ name: section, settings }) {
  const [draft, setDraft] = useState({});
  const [doubts, setDoubts] = useState(null);
  const [refused, setRefused] = useState(null);

  function edit(key, input) {
    const { [key]: _, ...others } = draft;
    setDraft(input === undefined ? others : { ...others, [key]: input });
    setDoubts(null);
  }
  async function save() {
    const values = Object.entries(draft).map(([key, input]) => [
      key,
      input === null ? null : toValue(settings[key], input),
    ]);
    const changes = { [section]: Object.fromEntries(values) };
    setRefused(null);
    if (!doubts) {
      const found = (await api.post(`${SETTINGS}/check`, changes).catch(explain)).doubts;
      if (found.length) return setDoubts(found);
    }
    await api.patch(SETTINGS, changes).catch(explain);
    // The page's security policy names the host of the tiles.
    if (Object.hasOwn(draft, "map_tiles")) return location.reload();
    await readStation();
    setDraft({});
    setDoubts(null);
    const waits = values.some(([key]) => !settings[key].appliesAtOnce);
    toast(waits ? t("savedForRestart") : common("saved"));
    if (waits) scrollTo(0, 0);
  }
  function explain(error) {
    const name = error.body?.setting;
    setRefused(name);
    throw name ? new Error(`${labelOf(name)}: ${error.message}`) : error;
  }

  const row = ([key, setting]) => html`
    <${Setting}
      key=${key}
      name="${section}.${key}"
      setting=${setting}
      input=${draft[key]}
      isRefused=${refused === `${section}.${key}`}
      onEdit=${(input) => edit(key, input)}
    />
  `;
  const doubt = ({ message }) => html`
    <div role="alert"><${Notice} tone="warn">${message}<//></div>
  `;
  return html`
    <div class="settings-section stack tight">
      <a class="back" href=${link(["admin", "settings"])}>
        <${Icon} name="left" />
        ${t("all")}
      </a>
      <${Card} title=${sectionTitle(section)}>
        <${Form} onSubmit=${save} submit=${doubts ? t("saveAnyway") : common("save")}>
          ${Object.entries(settings).map(row)} ${doubts?.map(doubt)}
        <//>
      <//>
    </div>
  `;
}

function Setting({ name, setting, input, isRefused, onEdit }) {
  const { source, place, isSecret, canReset, appliesAtOnce, waitsForRestart } = setting;
  const isFixed = source === "variable" || source === "flag";
  const saved = toInput(setting, setting.value);
  const shown = input === null ? toInput(setting, setting.afterReset) : (input ?? saved);
  const isRemoved = isSecret && input === "";

  const action = (text, next) => html`
    <${Button} kind="quiet small" label="${text}: ${labelOf(name)}" onClick=${() => onEdit(next)}>
      ${text}
    <//>
  `;
  const badge = (tone, text) => html`
    <${Badge} tone=${tone}>${text}<//>
  `;
  const unsaved = input === null ? t("toReset") : isRemoved ? t("toRemove") : t("unsaved");
  return html`
    <div class=${classes("setting stack tight", isRefused && "refused")}>
      <${Control}
        name=${name}
        setting=${setting}
        value=${shown}
        onEdit=${(next) => onEdit(next === saved ? undefined : next)}
        disabled=${isFixed}
        aria-invalid=${isRefused || null}
      />
      <div class="row hint">
        ${
          input === undefined
            ? badge(source === "dashboard" && "honey", t(`source.${source}`, { place }))
            : badge("warn", unsaved)
        }
        ${waitsForRestart && badge("warn", t("waits"))}
        <code>${name}</code>
        ${input !== undefined && !appliesAtOnce && t("needsRestart")}
        ${input !== undefined && action(t("undo"))}
        ${input === undefined && canReset && action(t("reset"), null)}
        ${input === undefined && isSecret && source === "file" && setting.isSet && action(t("remove"), "")}
      </div>
    </div>
  `;
}
