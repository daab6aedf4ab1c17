import { api } from "../lib/api.js";
import { html } from "../lib/html.js";
import { LANGUAGES, language } from "../lib/i18n.js";
import { logOut, station, viewer } from "../lib/session.js";
import { useStore } from "../lib/store.js";
import { THEMES, theme } from "../lib/theme.js";
import { Button, Segmented } from "../ui/button.js";
import { Dialog, openDialog, openForm } from "../ui/dialog.js";
import { Field } from "../ui/form.js";
import { askToLogIn } from "../ui/login.js";
import { t as common } from "../ui/texts.js";
import { toast } from "../ui/toast.js";
import { t } from "./texts.js";

export const openPreferences = () =>
  openDialog(
    (close) => html`
      <${Preferences} close=${close} />
    `,
  );

function Preferences({ close }) {
  useStore(language);
  const then = (action) => () => {
    close();
    return action();
  };
  const themes = THEMES.map((name) => [name, t(`theme.${name}`)]);
  const account = viewer()
    ? html`
        <${Button} onClick=${then(changePassword)}>${t("changePassword")}<//>
        <${Button} onClick=${then(logOut)}>${t("logOut")}<//>
      `
    : html`
        <${Button} kind="primary" onClick=${then(askToLogIn)}>${common("logIn")}<//>
      `;
  return html`
    <${Dialog}
      title=${t("preferences")}
      subtitle=${viewer() && t("loggedInAs", { name: viewer().username })}
      onClose=${close}
    >
      <div class="stack">
        <${Choice} label=${t("language")} options=${Object.entries(LANGUAGES)} store=${language} />
        <${Choice} label=${t("theme")} options=${themes} store=${theme} />
        <div class="row">${account}</div>
        <p class="hint">HiveHive ${station.value.version}</p>
      </div>
    <//>
  `;
}

function Choice({ label, options, store }) {
  const value = useStore(store);
  return html`
    <div class="field">
      <span class="label">${label}</span>
      <${Segmented} label=${label} options=${options} value=${value} onChange=${store.set} />
    </div>
  `;
}

function changePassword() {
  const field = (name, label, autocomplete) => html`
    <${Field} type="password" name=${name} label=${label} autocomplete=${autocomplete} required />
  `;
  openForm({
    title: t("changePassword"),
    fields: [
      field("old_password", t("oldPassword"), "current-password"),
      field("new_password", t("newPassword"), "new-password"),
    ],
    async onSubmit(passwords) {
      await api.post("/api/v1/auth/change_password", passwords);
      toast(common("saved"));
    },
  });
}
