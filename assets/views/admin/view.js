import { html } from "../../lib/html.js";
import { link, setQuery } from "../../lib/router.js";
import { isAdmin, me, viewer } from "../../lib/session.js";
import { loadStyle } from "../../lib/styles.js";
import { isHotel, useSubjects } from "../../shared/devices.js";
import { Gallery } from "../../shared/gallery.js";
import { Button } from "../../ui/button.js";
import { Field } from "../../ui/form.js";
import { Card, Page, Tabs } from "../../ui/layout.js";
import { Lazy } from "../../ui/lazy.js";
import { LoginForm } from "../../ui/login.js";
import { Loaded, Locked } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { Keys } from "./access/keys.js";
import { Users } from "./access/users.js";
import { Alerts } from "./alerts/alerts.js";
import { Firmware } from "./firmware.js";
import { Jobs } from "./jobs.js";
import { Logs } from "./logs.js";
import { t } from "./texts.js";
import { Export } from "./upkeep/export.js";
import { Storage } from "./upkeep/storage.js";

const PARTS = {
  storage: Storage,
  settings: Settings,
  alerts: Alerts,
  export: Export,
  photos: Photos,
  keys: Keys,
  users: Users,
  tables: Tables,
  jobs: Jobs,
  firmware: Firmware,
  logs: Logs,
};

export default function Admin({ path: [wanted, ...path], query }) {
  if (!isAdmin()) {
    return html`
      <${Page} title=${t("title")}>
        <${Card} class="admin-login" title=${!viewer() && common("logIn")}>
          <${viewer() ? Locked : LoginForm} />
        <//>
      <//>
    `;
  }
  const names = Object.keys(PARTS).filter((name) => name !== "jobs" || me().isSuperAdmin);
  const part = names.includes(wanted) ? wanted : names[0];
  const tabs = names.map((key) => ({ key, label: t(`tab.${key}`), href: link(["admin", key]) }));
  const reference = html`
    <${Button} kind="quiet small" icon="link" href="/api/docs" target="_blank">${t("reference")}<//>
  `;
  return html`
    <${Page} title=${t("title")} actions=${reference}>
      <${Tabs} label=${t("title")} tabs=${tabs} current=${part} />
      <${PARTS[part]} path=${path} query=${query} />
    <//>
  `;
}

const loadTables = () =>
  loadStyle("views/notebook/style.css").then(() => import("../notebook/tables.js"));

function Tables(properties) {
  return html`
    <${Lazy} load=${loadTables} ...${properties} />
  `;
}

const loadSettings = () => import("./settings/settings.js");

function Settings(properties) {
  return html`
    <${Lazy} load=${loadSettings} ...${properties} />
  `;
}

function Photos({ query }) {
  const devices = useSubjects();
  const draw = (all) => {
    const hotels = all.filter(isHotel);
    const options = [["", t("photos.all")], ...hotels.map(({ id, label }) => [id, label])];
    const choose = ({ target }) => setQuery({ hotel: target.value, page: null });
    return html`
      ${
        hotels.length > 1 &&
        html`
          <div class="row">
            <${Field}
              label=${t("photos.hotel")}
              hideLabel
              options=${options}
              value=${query.hotel ?? ""}
              onChange=${choose}
            />
          </div>
        `
      }
      <${Gallery} moduleId=${query.hotel} hotels=${hotels} query=${query} />
    `;
  };
  return html`
    <${Loaded} of=${devices}>${draw}<//>
  `;
}
