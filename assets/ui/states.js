/** What a view shows in place of its content: nothing yet, still loading, failed, locked. */
import { html } from "../lib/html.js";
import { viewer } from "../lib/session.js";
import { Button } from "./button.js";
import { Icon } from "./icon.js";
import { askToLogIn } from "./login.js";
import { t } from "./texts.js";

export function Empty({ icon = "leaf", title, text, children }) {
  return html`
    <div class="empty">
      <span class="tile"><${Icon} name=${icon} /></span>
      <p class="empty-title">${title}</p>
      ${
        text &&
        html`
          <p class="hint">${text}</p>
        `
      }
      ${
        children &&
        html`
          <div class="row">${children}</div>
        `
      }
    </div>
  `;
}

export function Loading() {
  return html`
    <div class="loading" role="status" aria-label=${t("loading")}>
      <i />
      <i />
      <i />
    </div>
  `;
}

export function Locked({ text }) {
  const title = viewer() ? t("locked.admin") : t("locked.title");
  return html`
    <${Empty} icon="lock" title=${title} text=${text}>
      ${
        !viewer() &&
        html`
          <${Button} kind="primary" onClick=${askToLogIn}>${t("logIn")}<//>
        `
      }
    <//>
  `;
}

export function Failed({ error, retry }) {
  if (error.status === 401)
    return html`
      <${Locked} />
    `;
  if (error.status === 404)
    return html`
      <${Empty} icon="search" title=${t("error.missing")} text=${t("error.missingText")} />
    `;
  return html`
    <div role="alert">
      <${Empty} icon="alert" title=${t("error.title")} text=${error.message}>
        ${
          retry &&
          html`
            <${Button} icon="refresh" onClick=${retry}>${t("retry")}<//>
          `
        }
      <//>
    </div>
  `;
}

/** Its child is a function that gets the data of `useData`, once that is there. */
export function Loaded({ of: { data, error, reload }, children }) {
  if (error)
    return html`
      <${Failed} error=${error} retry=${reload} />
    `;
  return data === undefined
    ? html`
        <${Loading} />
      `
    : children(data);
}
