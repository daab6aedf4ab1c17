/** Forms and actions for any model, drawn from its definition. Served as /web/js/crud.js. */
import { useData } from "../../lib/data.js";
import { html, useRef, useState } from "../../lib/html.js";
import { Button } from "../../ui/button.js";
import { askFirst, Dialog, openDialog } from "../../ui/dialog.js";
import { Form } from "../../ui/form.js";
import { Loaded } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { toast } from "../../ui/toast.js";
import {
  create_entity,
  delete_entity,
  list_all_entities,
  list_in_ids,
  model_definition,
  run_action,
  update_entity,
} from "./api.js";
import { actionName, Input, parsed, spelled, titleOf } from "./fields.js";
import { t } from "./texts.js";

export async function readModels() {
  return Object.fromEntries((await model_definition()).map((model) => [model.name, model]));
}

export const may = (model, operation) => Boolean(model?.permitted.includes(operation));

/** For a `catch`: says a conflict in the visitor's language. */
export const onConflict = (text) => (error) => {
  throw error.status === 409 ? new Error(text) : error;
};

/**
 * For each reference among the columns, a Map of titles by id: of what these `records` point
 * to, or without any, of all that they could. `models` are the definitions by name.
 */
export async function readTitles(models, columns, records) {
  async function titles({ name, foreign_key_model: target }) {
    const found = records
      ? (
          await list_in_ids(
            target,
            records.map((record) => record[name]),
          )
        ).values()
      : await list_all_entities(target, { sort: models[target].title_column });
    return [name, new Map([...found].map((one) => [one.id, titleOf(models[target], one)]))];
  }
  const references = columns.filter((column) => may(models[column.foreign_key_model], "list"));
  return Object.fromEntries(await Promise.all(references.map(titles)));
}

function download({ filename, content_type: type, content }) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  Object.assign(document.createElement("a"), { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Runs an action and gives its result. A result that is a file is downloaded. */
export async function executeCustomAction(model, action, { id, options, file } = {}) {
  const writes = !["read", "list"].includes(action.needs);
  const result = await run_action(model.name, action.name, { id, options, file, writes });
  if (result?.filename && typeof result.content === "string") download(result);
  return result;
}

function showResult(action, result) {
  openDialog(
    (close) => html`
      <${Dialog} title=${actionName(action)} size="wide" onClose=${close}>
        <pre class="result">${JSON.stringify(result, null, 2)}</pre>
      <//>
    `,
  );
}

function ActionButton({ model, action, kind, id, options, onResult }) {
  const picker = useRef();

  async function run(file) {
    const result = await executeCustomAction(model, action, { id, options, file });
    if (result?.filename) return;
    if (onResult && (result?.id || action.needs === "create")) onResult(result);
    else showResult(action, result);
  }
  function pick({ target }) {
    if (target.files[0]) run(target.files[0]).catch((error) => toast(error.message, "bad"));
    target.value = "";
  }
  const onClick = action.takes_file ? () => picker.current.click() : () => run();
  return html`
    <${Button} kind=${kind} onClick=${onClick}>${actionName(action)}<//>
    ${
      action.takes_file &&
      html`
        <input type="file" hidden ref=${picker} onChange=${pick} />
      `
    }
  `;
}

/** A button for each permitted action of a scope. `onResult` gets a record that one gives. */
export function Actions({ model, scope, ...shared }) {
  return model[`custom_${scope}_actions`]
    .filter((action) => may(model, action.needs))
    .map(
      (action) => html`
        <${ActionButton} model=${model} action=${action} ...${shared} />
      `,
    );
}

function RecordForm({ models, model, record, preset, onSaved, onCancel }) {
  const isSettable = (column) => (record ? column.mutable : !column.auto && !column.readonly);
  const columns = model.columns.filter(
    (column) => isSettable(column) && !column.hidden && !(column.name in preset),
  );
  const titles = useData(() => readTitles(models, columns));
  const [draft, setDraft] = useState(record ?? {});

  async function save(texts) {
    const typed = (column) => texts[column.name] ?? "";
    const isChanged = (column) => !record || typed(column) !== spelled(column, record[column.name]);
    const entries = columns.filter(isChanged).map((one) => [one.name, parsed(one, typed(one))]);
    const values = { ...preset, ...Object.fromEntries(entries) };
    const saving = record
      ? update_entity(model.name, record.id, values)
      : create_entity(model.name, values);
    onSaved(await saving.catch(onConflict(t("exists"))));
  }
  const input = (column) => {
    const value = draft[column.name] ?? (record ? null : column.default);
    const key = `${column.name} ${value}`;
    return html`
      <${Input} key=${key} column=${column} value=${value} titles=${titles.data[column.name]} />
    `;
  };
  const actions = !record && model.custom_create_actions.length > 0;
  // The station's own tables, like its users, can hold secrets.
  const name = model.plugin === "core" ? null : JSON.stringify([model.name, record?.id, preset]);
  const form = () => html`
    <${Form} draft=${name} onSubmit=${save} onCancel=${onCancel}>
      ${
        actions &&
        html`
          <div class="row">
            <${Actions} model=${model} scope="create" kind="small" onResult=${setDraft} />
          </div>
        `
      }
      ${columns.map(input)}
    <//>
  `;
  return html`
    <${Loaded} of=${titles}>${form}<//>
  `;
}

/** A dialog that changes `record`, or creates one. `preset` values are sent without being asked. */
export function openRecordForm({ title, preset = {}, onSaved, ...form }) {
  openDialog((close) => {
    const saved = (record) => {
      close();
      toast(common("saved"));
      onSaved?.(record);
    };
    return html`
      <${Dialog} title=${title} onClose=${close}>
        <${RecordForm} ...${form} preset=${preset} onSaved=${saved} onCancel=${close} />
      <//>
    `;
  });
}

/** The buttons that change and delete a record, as far as that is permitted. */
export function RecordButtons({ models, model, record, editHref, onDeleted }) {
  const title = titleOf(model, record);
  const edit = () => openRecordForm({ title, models, model, record });
  const remove = () =>
    askFirst({
      title: t("deleteTitle", { title }),
      text: t("deleteText"),
      async action() {
        await delete_entity(model.name, record.id).catch(onConflict(t("inUse")));
        onDeleted?.();
      },
    });
  return html`
    ${
      may(model, "update") &&
      html`
        <${Button} kind="small" icon="edit" href=${editHref} onClick=${edit}>${common("edit")}<//>
      `
    }
    ${
      may(model, "delete") &&
      html`
        <${Button} kind="small danger" icon="trash" label=${common("delete")} onClick=${remove} />
      `
    }
  `;
}
