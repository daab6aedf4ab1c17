import { useDraft } from "../lib/drafts.js";
import { classes, html, useId, useLayoutEffect, useMemo, useRef, useState } from "../lib/html.js";
import { Button } from "./button.js";
import { Notice } from "./layout.js";
import { t } from "./texts.js";

const NEVER_KEPT = "[type=password], [type=file], [type=radio]";
const propertyOf = (field) => (field.type === "checkbox" ? "checked" : "value");

/** Keeps the fields that were changed, by name or else by position, and fills them in again. */
function useKeptFields(form, name, address) {
  const [kept, keep] = useDraft(name, address);
  const changed = useRef(new WeakSet());

  async function fillIn() {
    for (const [place, value] of kept ?? []) {
      const field = form.current?.elements[place];
      if (!field) continue;
      field[propertyOf(field)] = value;
      for (const type of ["input", "change"])
        field.dispatchEvent(new Event(type, { bubbles: true }));
      await Promise.resolve(); // A choice may draw the next field.
    }
  }
  useLayoutEffect(() => void fillIn(), []);

  function onInput({ target }) {
    if (!target.matches(NEVER_KEPT)) changed.current.add(target);
    const entries = [...form.current.elements]
      .map((field, at) => [field, field.tagName === "SELECT" ? at : field.name || at])
      .filter(([field]) => changed.current.has(field))
      .filter(([field]) => !field.matches(":read-write") || field.value !== field.defaultValue)
      .map(([field, place]) => [place, field[propertyOf(field)]]);
    keep(entries.length ? entries : null);
  }
  return [name && onInput, () => keep(null)];
}

/**
 * `onSubmit(values, form)` gets the fields by name; what it throws is shown above the buttons.
 * With a `draft`, which is a name for `useDraft` as `address` is its address, what is typed is kept
 * until it is saved or cancelled. Give none to a form that asks for a secret.
 */
export function Form({ onSubmit, onCancel, draft, address, children, ...button }) {
  const { submit = t("save"), kind = "primary" } = button;
  const [state, setState] = useState({});
  const element = useRef();
  const [onInput, forget] = useKeptFields(element, draft, address);

  function cancel() {
    forget();
    onCancel();
  }

  async function send(event) {
    event.preventDefault();
    if (state.busy) return;
    const form = event.currentTarget;
    setState({ busy: true });
    try {
      await onSubmit(Object.fromEntries(new FormData(form)), form);
      forget();
      setState({});
    } catch (error) {
      setState({ error });
    }
  }
  return html`
    <form class="stack" ref=${element} data-draft=${draft} onInput=${onInput} onSubmit=${send}>
      ${children}
      ${
        state.error &&
        html`
          <${Notice} tone="bad">${state.error.message}<//>
        `
      }
      <div class="row form-end">
        ${
          onCancel &&
          html`
            <${Button} kind="quiet" onClick=${cancel}>${t("cancel")}<//>
          `
        }
        <${Button} type="submit" kind=${kind} busy=${state.busy}>${submit}<//>
      </div>
    </form>
  `;
}

/**
 * A labelled input. `options` (pairs of value and text) make it a select, and `rows` a text area.
 * `initial` is its first value; other attributes go to the control.
 */
export function Field({ label, hint, options, initial, hideLabel, ...attributes }) {
  const id = useId();
  const first = useMemo(() => initial ?? undefined, []);
  const shared = { id, "aria-describedby": hint ? `${id}-hint` : null, ...attributes };
  const choice = ([value, text]) => html`
    <option value=${value} defaultSelected=${value === first}>${text}</option>
  `;
  const control = options
    ? html`
        <select ...${shared}>
          ${options.map(choice)}
        </select>
      `
    : html`
        <${attributes.rows ? "textarea" : "input"} defaultValue=${first} ...${shared} />
      `;
  return html`
    <div class="field">
      <label for=${id} class=${classes(hideLabel && "visually-hidden")}>${label}</label>
      ${control}
      ${
        hint &&
        html`
          <p class="hint" id="${id}-hint">${hint}</p>
        `
      }
    </div>
  `;
}

export function Checkbox({ label, initial, ...attributes }) {
  return html`
    <label class="checkbox">
      <input type="checkbox" defaultChecked=${initial} ...${attributes} />
      ${label}
    </label>
  `;
}
