/** A side bar on wide screens; on a phone, a header, a tab bar and a sheet for the rest. */
import { classes, html } from "../lib/html.js";
import { link } from "../lib/router.js";
import { station, viewer } from "../lib/session.js";
import { Button } from "../ui/button.js";
import { Dialog, openDialog } from "../ui/dialog.js";
import { Icon } from "../ui/icon.js";
import { Badge, Item } from "../ui/layout.js";
import { askToLogIn } from "../ui/login.js";
import { t as common } from "../ui/texts.js";
import { openPreferences } from "./preferences.js";
import { t } from "./texts.js";
import { VIEWS } from "./views.js";

const LOGO = new URL("../icon.svg", import.meta.url);
const listed = () =>
  Object.entries(VIEWS).filter(
    ([, { under, needs }]) => !under && (!needs || station.value[needs]),
  );

export function Brand() {
  return html`
    <a class="brand" href=${link([])}>
      <img src=${LOGO} alt="" width="28" height="28" />
      <span>${station.value.name}</span>
    </a>
  `;
}

export function Navigation({ current }) {
  return html`
    <header class="bar">
      <${Brand} />
      ${
        station.value.demo &&
        html`
          <${Badge} tone="honey">${t("demo")}<//>
        `
      }
      <nav class="menu" aria-label=${t("navigation")}>
        ${listed().map(
          ([name, { icon, tab }]) => html`
            <a
              class=${classes(!tab && "wide-only")}
              href=${link([name])}
              aria-current=${name === current ? "page" : null}
            >
              <${Icon} name=${icon} />
              ${t(`view.${name}`)}
            </a>
          `,
        )}
        <button
          class=${classes("narrow-only", !VIEWS[current]?.tab && "current")}
          onClick=${openMore}
        >
          <${Icon} name="more" />
          ${t("more")}
        </button>
      </nav>
      <div class="account">
        ${
          !viewer() &&
          html`
            <${Button} kind="quiet wide-only" icon="key" onClick=${askToLogIn}>
              ${common("logIn")}
            <//>
          `
        }
        <${Button} kind="quiet" icon="user" onClick=${openPreferences}>
          <span>${viewer()?.username ?? t("preferences")}</span>
        <//>
      </div>
    </header>
  `;
}

function openMore() {
  const rest = listed().filter(([, view]) => !view.tab);
  openDialog(
    (close) => html`
      <${Dialog} title=${t("more")} onClose=${close}>
        <ul class="list" onClick=${close}>
          ${rest.map(
            ([name, { icon }]) => html`
              <${Item} href=${link([name])} icon=${icon} title=${t(`view.${name}`)} />
            `,
          )}
        </ul>
      <//>
    `,
  );
}
