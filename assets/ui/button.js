import { rooted } from "../lib/address.js";
import { classes, html, useState } from "../lib/html.js";
import { Icon } from "./icon.js";
import { toast } from "./toast.js";

/**
 * A button, or with `href` a link. `kind` is primary, danger or quiet; it may add small, and
 * terse for one that shows only its icon on a phone.
 * An icon alone needs a `label`. An async `onClick` shows that it is busy, and why it failed.
 */
export function Button({ kind, icon, label, href, onClick, busy, children, ...attributes }) {
  const [isRunning, setRunning] = useState(false);
  const shared = {
    class: classes("button", kind, !children && "icon-only"),
    "aria-label": label,
    title: label,
    ...attributes,
  };
  const content = html`
    ${
      icon &&
      html`
        <${Icon} name=${icon} />
      `
    }${children}
  `;
  if (href)
    return html`
      <a href=${rooted(href)} ...${shared}>${content}</a>
    `;

  async function click(event) {
    const result = isRunning ? null : onClick?.(event);
    if (!(result instanceof Promise)) return;
    setRunning(true);
    await result.catch((error) => toast(error.message, "bad"));
    setRunning(false);
  }
  return html`
    <button type="button" aria-busy=${isRunning || busy} onClick=${click} ...${shared}>
      ${content}
    </button>
  `;
}

/** One of a few `options`, each a pair of value and text. */
export function Segmented({ label, options, value, onChange }) {
  return html`
    <div class="segmented" role="group" aria-label=${label}>
      ${options.map(
        ([option, text]) => html`
          <button type="button" aria-pressed=${option === value} onClick=${() => onChange(option)}>
            ${text}
          </button>
        `,
      )}
    </div>
  `;
}
