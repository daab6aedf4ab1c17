/** The control for each kind of setting, and the way between its value and its input. */
import { html } from "../../../lib/html.js";
import { LANGUAGES } from "../../../lib/i18n.js";
import { TimeZoneField } from "../../../shared/time-zone-field.js";
import { Checkbox, Field } from "../../../ui/form.js";
import { DriveChoice } from "./drive-choice.js";
import { labelOf, t as names } from "./names/texts.js";
import { t } from "./texts.js";

export function toInput({ form, isSecret }, value) {
  if (isSecret) return "";
  if (form.kind === "list") return value.join("\n");
  if (form.kind === "json") return JSON.stringify(value);
  return form.kind === "boolean" ? value : String(value);
}

export function toValue({ form }, input) {
  if (form.kind === "list") return input.split("\n").filter((line) => line.trim());
  if (form.kind === "json") return JSON.parse(input);
  if (form.kind === "choice") return form.choices.find((choice) => String(choice) === input);
  return form.kind === "integer" || form.kind === "number" ? Number(input) : input;
}

export function Control({ name, setting, value, onEdit, ...attributes }) {
  const { form, isSecret, isSet, description } = setting;
  const label = labelOf(name);
  const hint = names.or(`${name}.hint`, description);
  if (form.kind === "boolean")
    return html`
      <div class="field">
        <${Checkbox}
          label=${label}
          checked=${value}
          onChange=${({ target }) => onEdit(target.checked)}
          aria-describedby="${name}-hint"
          ...${attributes}
        />
        <p class="hint" id="${name}-hint">${hint}</p>
      </div>
    `;
  const field = { label, hint, value, ...attributes };
  if (name === "backup.folder")
    return html`
      <${DriveChoice} onEdit=${onEdit} ...${field} />
    `;
  field.onInput = ({ target }) => onEdit(target.value);
  if (name === "station.time_zone")
    return html`
      <${TimeZoneField} none=${t("systemZone")} ...${field} />
    `;
  const secret = isSecret && {
    type: form.kind === "text" ? "password" : null,
    autocomplete: "new-password",
    placeholder: isSet ? t("secret.set") : t("secret.unset"),
  };
  return html`
    <${Field} ...${field} ...${attributesOf(form)} ...${secret} />
  `;
}

function attributesOf({ kind, choices, minimum, maximum, minLength, maxLength }) {
  const plain = { autocomplete: "off", autocapitalize: "none", spellcheck: false };
  const number = { type: "number", min: minimum, max: maximum, required: true };
  const option = (choice) => [choice, LANGUAGES[choice] ?? names.or(`choice.${choice}`, choice)];
  return {
    choice: { options: choices?.map(option) },
    integer: number,
    number: { ...number, step: "any" },
    text: { ...plain, maxlength: maxLength, required: minLength > 0 },
    list: { ...plain, rows: 3 },
    json: { ...plain, rows: 3, required: true },
  }[kind];
}
