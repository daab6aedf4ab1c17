import { api } from "../lib/api.js";
import { html } from "../lib/html.js";
import { logIn, me, savesTooLate } from "../lib/session.js";
import { Button } from "./button.js";
import { Dialog, openDialog, openForm } from "./dialog.js";
import { Field, Form } from "./form.js";
import { t } from "./texts.js";
import { toast } from "./toast.js";

export function LoginForm({ onDone }) {
  async function submit(values) {
    try {
      await logIn(values);
    } catch (error) {
      if (error.status === 401) throw new Error(t("login.wrong"));
      throw error.status === 429 ? new Error(t("login.tooMany")) : error;
    }
    onDone?.();
  }
  return html`
    <${Form} submit=${t("logIn")} onSubmit=${submit}>
      <${Field}
        name="username"
        label=${t("login.username")}
        hint=${t("login.usernameHint")}
        autocomplete="username"
        autocapitalize="none"
      />
      <${Field}
        name="password"
        type="password"
        label=${t("login.password")}
        hint=${t("login.keyHint")}
        autocomplete="current-password"
        required
        autofocus
      />
      ${
        me().registration !== "AdminAddsUsers" &&
        html`
          <div>
            <${Button} kind="small" onClick=${() => register(onDone)}>${t("register.title")}<//>
          </div>
        `
      }
    <//>
  `;
}

function register(onDone) {
  openForm({
    title: t("register.title"),
    submit: t("register.title"),
    fields: html`
      <${Field}
        name="username"
        label=${t("login.username")}
        hint=${t("register.nameHint")}
        autocomplete="username"
        required
      />
      <${Field}
        name="password"
        type="password"
        label=${t("register.password")}
        minlength="8"
        autocomplete="new-password"
        required
      />
    `,
    async onSubmit(credentials) {
      await api.post("/api/v1/auth/register", credentials);
      if (me().registration === "Free") await logIn(credentials);
      else toast(t("register.pending"));
      onDone?.();
    },
  });
}

export function askToLogIn() {
  openDialog(
    (close) => html`
      <${Dialog} title=${t("logIn")} onClose=${close}><${LoginForm} onDone=${close} /><//>
    `,
  );
}

savesTooLate.subscribe(askToLogIn);
