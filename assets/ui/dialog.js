import { classes, html, useId, useLayoutEffect, useRef } from "../lib/html.js";
import { createStore, useStore } from "../lib/store.js";
import { Button } from "./button.js";
import { Form } from "./form.js";
import { t } from "./texts.js";

/** A press beside a dialog is often a slip, and must not cost what was typed. */
const hasUnkeptText = (dialog) =>
  [...dialog.querySelectorAll("form:not([data-draft]) :read-write")].some(
    (field) => field.value !== field.defaultValue,
  );

// If the first of a double tap opens or closes a dialog, or takes its own row off a list, the second
// lands on whatever lies there now, which may be a button that confirms or deletes.
let firstTap = { dialogs: 0, button: null };
function ignoreStrayTap(event) {
  const dialogs = document.querySelectorAll("dialog[open]").length;
  if (event.detail === 1 && event.type === "mousedown")
    firstTap = { dialogs, button: event.target.closest("button") };
  const isStray = dialogs !== firstTap.dialogs || firstTap.button?.isConnected === false;
  if (event.detail < 2 || !isStray) return;
  event.preventDefault();
  event.stopPropagation();
}
for (const type of ["mousedown", "click"]) addEventListener(type, ignoreStrayTap, true);

/** A modal that is open while it is drawn; on a phone it is a sheet. `size` may be "wide". */
export function Dialog({ title, subtitle, size, onClose, children, ...attributes }) {
  const element = useRef();
  const id = useId();
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog.showModal();
    if (!dialog.querySelector("[autofocus]")) dialog.focus();
    return () => dialog.close();
  }, []);

  // Its own scroll bar is the dialog too, so a press counts only if it is outside.
  function press({ target, clientX: x, clientY: y }) {
    if (hasUnkeptText(element.current)) return;
    const { left, right, top, bottom } = element.current.getBoundingClientRect();
    if (target === element.current && (x < left || x > right || y < top || y > bottom)) onClose();
  }
  // A file input inside sends "cancel" as well.
  function cancel(event) {
    if (event.target !== element.current) return;
    event.preventDefault();
    onClose();
  }
  return html`
    <dialog
      ref=${element}
      class=${classes("dialog", size)}
      tabindex="-1"
      aria-labelledby=${id}
      onCancel=${cancel}
      onMouseDown=${press}
      ...${attributes}
    >
      <div class="dialog-body">
        <header class="card-head">
          <div>
            <h2 id=${id}>${title}</h2>
            ${
              subtitle &&
              html`
                <p class="hint">${subtitle}</p>
              `
            }
          </div>
          <${Button} kind="quiet" icon="close" label=${t("close")} onClick=${onClose} />
        </header>
        ${children}
      </div>
    </dialog>
  `;
}

const opened = createStore([]);

/** Opens the dialog that `draw(close)` gives. */
export function openDialog(draw) {
  const close = () => opened.set(opened.value.filter((entry) => entry.draw !== draw));
  opened.set([...opened.value, { draw, close }]);
}

export const closeDialogs = () => opened.set([]);

export function Dialogs() {
  return useStore(opened).map(
    ({ draw, close }) => html`
      <div key=${draw}>${draw(close)}</div>
    `,
  );
}

/**
 * A dialog with a form of `fields`, which closes once `onSubmit(values)` has succeeded.
 * @param {{ title: string, fields: unknown, onSubmit: (values: any) => unknown, size?: string,
 *   submit?: string, kind?: string, draft?: string }} options
 */
export function openForm({ title, size, fields, onSubmit, ...form }) {
  openDialog((close) => {
    const submit = async (values) => {
      await onSubmit(values);
      close();
    };
    return html`
      <${Dialog} title=${title} size=${size} onClose=${close}>
        <${Form} onSubmit=${submit} onCancel=${close} ...${form}>${fields}<//>
      <//>
    `;
  });
}

/** Asks before something that cannot be undone, and then does `action`. */
export function askFirst({ title, text, submit = t("delete"), kind = "danger solid", action }) {
  openForm({
    title,
    submit,
    kind,
    fields: html`
      <p>${text}</p>
    `,
    onSubmit: action,
  });
}
