import { classes, html, useLayoutEffect, useRef } from "../lib/html.js";
import { createStore, useStore } from "../lib/store.js";

const toasts = createStore([]);

/** A short message that goes away by itself. One with the tone "bad" stays longer. */
export function toast(text, tone) {
  const entry = { text, tone };
  toasts.set([...toasts.value.slice(-2), entry]);
  const remove = () => toasts.set(toasts.value.filter((other) => other !== entry));
  setTimeout(remove, tone === "bad" ? 8000 : 3500);
}

export function Toasts() {
  const shown = useStore(toasts);
  const layer = useRef();
  // Only a popover that opened after a modal dialog is drawn above it.
  useLayoutEffect(() => {
    layer.current.togglePopover(false);
    layer.current.togglePopover(true);
  }, [shown]);
  return html`
    <div class="toasts" popover="manual" role="status" ref=${layer}>
      ${shown.map(
        (entry) => html`
          <p key=${entry} class=${classes("toast", entry.tone)}>${entry.text}</p>
        `,
      )}
    </div>
  `;
}
