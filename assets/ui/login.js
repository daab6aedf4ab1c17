import { html } from "../lib/html.js";
import { logIn } from "../lib/session.js";
import { Dialog, openDialog } from "./dialog.js";
import { Field, Form } from "./form.js";
import { t } from "./texts.js";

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
    <//>`;
}

export function askToLogIn() {
  openDialog(
    (close) => html`
      <${Dialog} title=${t("logIn")} onClose=${close}><${LoginForm} onDone=${close} /><//>`,
  );
}
