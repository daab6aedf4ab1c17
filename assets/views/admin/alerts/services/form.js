/** Adding a service that alerts go to, in the words of that service. */
import { api } from "../../../../lib/api.js";
import { html, useState } from "../../../../lib/html.js";
import { Button } from "../../../../ui/button.js";
import { openForm } from "../../../../ui/dialog.js";
import { Field } from "../../../../ui/form.js";
import { Notice } from "../../../../ui/layout.js";
import { t as common } from "../../../../ui/texts.js";
import { ALERTS } from "../removal.js";
import { t } from "./texts.js";

const SERVICES = `${ALERTS}/services`;
const SECRET = { type: "password", autocomplete: "new-password" };
const OPTIONAL = { required: false };
/** Where the server of an address is not smtp.DOMAIN. */
const MAIL_SERVERS = {
  "gmx.de": "mail.gmx.net",
  "gmx.net": "mail.gmx.net",
  "googlemail.com": "smtp.gmail.com",
  "icloud.com": "smtp.mail.me.com",
  "posteo.de": "posteo.de",
  "t-online.de": "securesmtp.t-online.de",
  "yahoo.com": "smtp.mail.yahoo.com",
};

/** Whoever knows a topic can read it, so it must not be one that can be guessed. */
function newTopic() {
  const letters = "abcdefghjkmnpqrstuvwxyz23456789";
  const picks = [...crypto.getRandomValues(new Uint8Array(12))];
  return `bees-${picks.map((pick) => letters[pick % letters.length]).join("")}`;
}

function suggestServer({ target }) {
  const domain = target.value.split("@")[1]?.trim().toLowerCase();
  const { server } = target.form.elements;
  if (domain && !server.value) server.value = MAIL_SERVERS[domain] ?? `smtp.${domain}`;
}

/** Each service's fields. Few people need those under `rare`. */
const forms = () => ({
  ntfy: {
    topic: { initial: newTopic() },
    rare: { server: { initial: "https://ntfy.sh" }, token: { ...SECRET, ...OPTIONAL } },
  },
  email: {
    address: { type: "email", onChange: suggestServer },
    password: SECRET,
    server: {},
    rare: {
      port: { type: "number", min: 1, max: 65535, initial: 587 },
      username: OPTIONAL,
      to: { type: "email", ...OPTIONAL },
    },
  },
  telegram: { token: SECRET, chat: {} },
  discord: { webhook: {} },
  pushover: { user: {}, token: SECRET },
  apprise: { url: {} },
});

const bodyOf = (values) => (values.port ? { ...values, port: Number(values.port) } : values);

export function addService() {
  openForm({
    title: t("title"),
    submit: common("add"),
    fields: html`
      <${Fields} />
    `,
    onSubmit: (values) => api.post(SERVICES, bodyOf(values)),
  });
}

function Fields() {
  const [service, setService] = useState("ntfy");
  const [outcome, setOutcome] = useState(null);
  const { rare, ...usual } = forms()[service];

  async function test({ currentTarget: { form } }) {
    setOutcome(null);
    if (!form.reportValidity()) return;
    const body = bodyOf(Object.fromEntries(new FormData(form)));
    setOutcome(await api.post(`${SERVICES}/test`, body).catch((e) => ({ error: e.message })));
  }
  const field = ([name, attributes]) => html`
    <${Field}
      key="${service}.${name}"
      name=${name}
      label=${t(`${service}.${name}`)}
      hint=${t.or(`${service}.${name}.hint`)}
      autocomplete="off"
      autocapitalize="none"
      required
      ...${attributes}
    />
  `;
  return html`
    <div class="stack" onInput=${() => setOutcome(null)}>
      <${Field}
        name="service"
        label=${t("service")}
        options=${Object.keys(forms()).map((name) => [name, t(name)])}
        value=${service}
        onInput=${({ target }) => setService(target.value)}
      />
      <p>${t(`${service}.steps`)}</p>
      ${Object.entries(usual).map(field)}
      ${
        rare &&
        html`
          <details key=${service}>
            <summary>${t("more")}</summary>
            <div class="stack">${Object.entries(rare).map(field)}</div>
          </details>
        `
      }
      <div><${Button} icon="bell" onClick=${test}>${t("test")}<//></div>
      ${
        outcome &&
        html`
          <div role="status">
            <${Notice} tone=${outcome.error ? "bad" : "good"}>${outcome.error ?? t("sent")}<//>
          </div>
        `
      }
    </div>
  `;
}
