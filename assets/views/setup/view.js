/** The first visit: a password, then the name, language and time zone, then the first photo. */
import { api } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { html, useEffect, useRef } from "../../lib/html.js";
import { LANGUAGES, language } from "../../lib/i18n.js";
import { throughRestart } from "../../lib/restart.js";
import { go, link } from "../../lib/router.js";
import { logIn, readStation, station } from "../../lib/session.js";
import { createStore, useStore } from "../../lib/store.js";
import { openRestore } from "../../shared/restore/dialog.js";
import { browserZone, TimeZoneField } from "../../shared/time-zone-field.js";
import { Button, Segmented } from "../../ui/button.js";
import { Checkbox, Field, Form } from "../../ui/form.js";
import { Card, Page } from "../../ui/layout.js";
import { askToLogIn } from "../../ui/login.js";
import { Loaded } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { toast } from "../../ui/toast.js";
import { t } from "./texts.js";

const FIRST_VISIT = "/api/first-visit";
// Outside the view, which is drawn anew for another language.
const answers = createStore({});
const answer = (more) => answers.set({ ...answers.value, ...more });

export default function FirstVisit() {
  const given = useStore(answers);
  const reading = useData(given.offers ? null : async () => answer({ offers: await readOffers() }));
  return html`
    <${Page} title=${t("title")} subtitle=${t("subtitle")}>
      ${
        given.offers
          ? html`
              <${given.password ? Station : Password} ...${given} />
            `
          : html`
              <${Loaded} of=${reading} />
            `
      }
    <//>
  `;
}

const readOffers = () => api.get(FIRST_VISIT).catch(leaveIfClosed);

/** Someone else may have been quicker. */
async function leaveIfClosed(error) {
  if (error.status === 403) {
    toast(error.message, "bad");
    await readStation();
  }
  throw error;
}

function Password() {
  function next({ password, again }) {
    if (password !== again) throw new Error(t("differ"));
    answer({ password });
  }
  const field = { type: "password", autocomplete: "new-password", maxlength: 256, required: true };
  return html`
    <${Card} title=${t("password.title")} hint=${t("step", { step: 1 })}>
      <${Form} submit=${common("next")} onSubmit=${next}>
        <p>${t("password.text")}</p>
        <input name="username" value="admin" autocomplete="username" hidden />
        <${Field}
          name="password"
          label=${t("password")}
          hint=${t("password.hint")}
          minlength="8"
          ...${field}
        />
        <${Field} name="again" label=${t("again")} ...${field} />
      <//>
    <//>
    <div class="other-ways">
      <${Button} icon="archive" onClick=${() => openRestore({ isNew: true })}>${t("restore")}<//>
      <${Button} kind="quiet" icon="key" onClick=${askToLogIn}>${t("useKey")}<//>
    </div>
  `;
}

function Station({ offers, password, ...given }) {
  const { name = offers.name?.value ?? t("name.example") } = given;
  const { timeZone = offers.timeZone?.value || browserZone() } = given;
  const { publicPhotos = station.value.publicPhotos } = given;
  const card = useRef();
  useEffect(() => card.current.querySelector("input").select(), []);

  async function finish() {
    const owner = {
      password,
      name,
      timeZone,
      language: language.value,
      publicPhotos: given.publicPhotos,
    };
    await throughRestart(() => api.post(FIRST_VISIT, owner).catch(leaveIfClosed));
    go(link([]), { replace: true });
    await logIn({ password }).catch(readStation);
    answers.set({});
  }
  return html`
    <div ref=${card}>
      <${Card} title=${t("station.title")} hint=${t("step", { step: 2 })}>
        <${Form}
          submit=${t("finish")}
          onSubmit=${finish}
          onCancel=${() => answer({ password: "" })}
        >
          <${Field}
            label=${t("name")}
            hint=${t("name.hint")}
            value=${name}
            onInput=${({ target }) => answer({ name: target.value })}
            disabled=${offers.name?.fixed}
            maxlength="100"
            required
          />
          <div class="field">
            <span class="label">${t("language")}</span>
            <${Segmented}
              label=${t("language")}
              options=${Object.entries(LANGUAGES)}
              value=${language.value}
              onChange=${language.set}
            />
            <p class="hint">${t("language.hint")}</p>
          </div>
          <${TimeZoneField}
            label=${t("zone")}
            hint=${t("zone.hint")}
            value=${timeZone}
            onChange=${({ target }) => answer({ timeZone: target.value })}
            disabled=${offers.timeZone?.fixed}
          />
          <${Checkbox}
            label=${t("publicPhotos")}
            checked=${publicPhotos}
            onChange=${({ target }) => answer({ publicPhotos: target.checked })}
          />
          <p class="hint">${t("publicPhotos.hint")}</p>
        <//>
      <//>
    </div>
  `;
}
