import { classes, html, useId, useMemo, useState } from "../lib/html.js";
import { Button } from "./button.js";
import { Notice } from "./layout.js";
import { t } from "./texts.js";

/** `onSubmit(values, form)` gets the fields by name; what it throws is shown above the buttons. */
export function Form({ onSubmit, submit = t("save"), kind = "primary", onCancel, children }) {
  const [state, setState] = useState({});

  async function send(event) {
    event.preventDefault();
    if (state.busy) return;
    const form = event.currentTarget;
    setState({ busy: true });
    try {
      await onSubmit(Object.fromEntries(new FormData(form)), form);
      setState({});
    } catch (error) {
      setState({ error });
    }
  }
  return html`
    <form class="stack" onSubmit=${send}>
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
            <${Button} kind="quiet" onClick=${onCancel}>${t("cancel")}<//>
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
