/** A column of any model: its name, its value on a page, and its field in a form. */
import { dayAndTime, fromWallClock, isoMinute, MISSING, number } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { link, route } from "../../lib/router.js";
import { Checkbox, Field } from "../../ui/form.js";
import { Markdown } from "./markdown.js";
import { t } from "./names/texts.js";

const SHORT_CHARS = 60;

/** A model that someone has added has no texts, so its own names stand in. */
const inWords = (name) =>
  name[0].toUpperCase() + name.slice(1).replace(/_id$/, "").replaceAll("_", " ");

export const modelName = (model) => t.or(`model.${model.name}`, inWords(model.name));
export const groupName = (model) => t.or(`plugin.${model.plugin}`, model.group);
export const columnName = (column) => t.or(`column.${column.name}`, inWords(column.name));
export const actionName = (action) => t.or(`action.${action.name}`, action.label);
export const choiceName = (choice) => t.or(`choice.${choice.label}`, choice.label);

export function titleOf(model, record) {
  const title = model.title_column !== "id" && record[model.title_column];
  return title ? String(title) : `#${record.id}`;
}

/** The tables are a part of Admin. Links from notes open them in the notebook, for every reader. */
export const tablesLink = (path, query) =>
  link([route.value.path[0] === "admin" ? "admin" : "notebook", "tables", ...path], query);
export const recordLink = (name, id) => tablesLink([name, id]);

/** `titles` is a Map, by id, for a reference. Unless it is `whole`, a long text is cut. */
export function Value({ column, value, titles, whole }) {
  if (value == null || value === "") return MISSING;
  if (column.foreign_key_model) {
    const title = titles?.get(value);
    const href = recordLink(column.foreign_key_model, value);
    return title
      ? html`
          <a href=${href}>${title}</a>
        `
      : `#${value}`;
  }
  const choice = column.choices?.find((one) => one.value === value);
  if (choice) return choiceName(choice);
  if (column.type === "BOOL") return value ? t("yes") : t("no");
  if (column.type === "DATETIME") return dayAndTime(value);
  if (column.type === "REAL") return number(value, 6);
  if (column.type === "TEXTAREA" && whole) {
    return column.readonly
      ? html`
          <code>${value}</code>
        `
      : html`
          <${Markdown} text=${value} />
        `;
  }
  const text = String(value);
  const isCut = text.length > SHORT_CHARS && (!whole || column.type === "BLOB");
  return isCut ? `${text.slice(0, SHORT_CHARS)}…` : text;
}

/** A value as its field spells it. */
export function spelled(column, value) {
  if (column.type === "BOOL") return value ? "on" : "";
  if (value == null) return "";
  return column.type === "DATETIME" ? isoMinute(value) : String(value);
}

/** The value that a field's text stands for. */
export function parsed(column, text) {
  if (column.type === "BOOL") return text === "on";
  if (text === "") return null;
  if (column.type === "DATETIME") return fromWallClock(text).toISOString();
  return ["INTEGER", "REAL"].includes(column.type) ? Number(text) : text;
}

/** `titles` is a Map of the records that a reference can point to. */
export function Input({ column, value, titles }) {
  const required = column.mandatory || column.default != null;
  const shared = { name: column.name, label: columnName(column), initial: spelled(column, value) };
  if (column.type === "BOOL")
    return html`
      <${Checkbox} ...${shared} initial=${Boolean(value)} />
    `;
  const choices = column.choices?.map((choice) => [choice.value, choiceName(choice)]) ?? titles;
  if (choices) {
    const options = [...choices].map(([key, text]) => [String(key), text]);
    if (value != null && !new Map(choices).has(value)) options.push([String(value), `#${value}`]);
    if (!required) options.unshift(["", MISSING]);
    return html`
      <${Field} ...${shared} required=${required} options=${options} />
    `;
  }
  const numeric = { type: "number", min: column.minimum, max: column.maximum };
  const attributes = {
    TEXT: { maxlength: column.max_length },
    TEXTAREA: { maxlength: column.max_length, rows: 5 },
    INTEGER: numeric,
    REAL: { ...numeric, step: "any" },
    DATETIME: { type: "datetime-local" },
    BLOB: { hint: "Base64" },
  }[column.type];
  return html`
    <${Field} ...${shared} required=${required} ...${attributes} />
  `;
}
