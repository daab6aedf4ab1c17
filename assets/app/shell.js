import { useData } from "../lib/data.js";
import { useLeftDraft } from "../lib/drafts.js";
import { html, useEffect, useErrorBoundary, useRef, useState } from "../lib/html.js";
import { language } from "../lib/i18n.js";
import { connection, followStation } from "../lib/live.js";
import { link, route } from "../lib/router.js";
import { readStation, station } from "../lib/session.js";
import { useStore } from "../lib/store.js";
import { Button } from "../ui/button.js";
import { askFirst, closeDialogs, Dialogs } from "../ui/dialog.js";
import { Card, Notice, Page } from "../ui/layout.js";
import { LoginForm } from "../ui/login.js";
import { Failed, Loading } from "../ui/states.js";
import { Toasts } from "../ui/toast.js";
import { DemoProgress } from "./demo/progress.js";
import { Brand, Navigation } from "./navigation.js";
import { t } from "./texts.js";
import { loadView, VIEWS } from "./views.js";

export function Shell() {
  const facts = useStore(station);
  document.documentElement.lang = useStore(language);
  const { error, reload } = useData(facts ? null : readStation);

  if (!facts) {
    const state = error
      ? html`
          <${Failed} error=${error} retry=${reload} />
        `
      : html`
          <${Loading} />
        `;
    return html`
      <main class="gate">${state}</main>
    `;
  }
  // The key draws everything anew for another language or user.
  const key = `${language.value} ${facts.me.user?.id} ${facts.me.user?.role}`;
  const isShut = facts.loginRequired && !facts.me.user;
  const isNew = facts.firstVisit && !facts.me.user;
  return html`
    <${isNew ? FirstVisit : isShut ? Gate : Frame} key=${key} />
    <${Dialogs} />
    <${Toasts} />
  `;
}

function FirstVisit() {
  return html`
    <main class="gate first-visit stack">
      <div><${Brand} /></div>
      <div><${View} name="setup" /></div>
    </main>
  `;
}

function Gate() {
  const {
    path: [name, ...rest],
    query,
  } = useStore(route);
  if (VIEWS[name]?.needsNoLogin)
    return html`
      <main class="gate"><${View} key=${name} name=${name} path=${rest} query=${query} /></main>
    `;
  return html`
    <main class="gate stack">
      <h1><${Brand} /></h1>
      <${Card} title=${t("private")}><${LoginForm} /><//>
    </main>
  `;
}

function Frame() {
  const { path, query } = useStore(route);
  const [name = "today", ...rest] = path;
  const main = useRef();
  const shownPage = useRef(path.slice(0, 2).join("/"));

  useEffect(followStation, []);
  useEffect(() => route.subscribe(({ isAdjustment }) => isAdjustment || closeDialogs()), []);
  useEffect(() => {
    const page = path.slice(0, 2).join("/");
    if (page === shownPage.current) return;
    shownPage.current = page;
    scrollTo(0, 0);
    main.current.focus({ preventScroll: true });
  }, [path]);

  const isKnown = Object.hasOwn(VIEWS, name);
  return html`
    <div class="frame">
      <button class="skip button primary" onClick=${() => main.current.focus()}>
        ${t("skip")}
      </button>
      <${Navigation} current=${VIEWS[name]?.under ?? name} />
      <main ref=${main} tabindex="-1">
        <${ConnectionNotice} />
        <${DraftNotice} />
        ${
          station.value.demo &&
          html`
            <${DemoProgress} />
          `
        }
        <${isKnown ? View : Missing} key=${name} name=${name} path=${rest} query=${query} />
      </main>
    </div>
  `;
}

function ConnectionNotice() {
  const isLost = useStore(connection) === "lost";
  return html`
    <div class="connection" role="status">
      ${
        isLost &&
        html`
          <${Notice} tone="warn">${t("lost")}<//>
        `
      }
    </div>
  `;
}

function DraftNotice() {
  const draft = useLeftDraft();
  if (!draft) return null;
  const discard = () =>
    askFirst({
      title: t("draft.discardTitle"),
      text: t("draft.discardText"),
      submit: t("draft.discard"),
      action: draft.discard,
    });
  return html`
    <div class="left-draft unprinted">
      <${Notice}>
        <div class="row">
          ${t("draft.left")}
          <${Button} kind="small" href=${draft.address}>${t("draft.continue")}<//>
          <${Button} kind="small quiet" onClick=${discard}>${t("draft.discard")}<//>
        </div>
      <//>
    </div>
  `;
}

function View({ name, path, query }) {
  const [{ Content, error }, setState] = useState({});
  const [crash, recover] = useErrorBoundary((error) => reportError(error));
  useEffect(() => {
    loadView(name).then(
      (Content) => setState({ Content }),
      (error) => setState({ error }),
    );
  }, []);
  useEffect(() => route.subscribe(recover), []);

  // A browser remembers a failed import until the page is loaded again.
  const retry = () => location.reload();
  if (error || crash)
    return html`
      <${Failed} error=${error ?? crash} retry=${retry} />
    `;
  return Content
    ? html`
        <${Content} path=${path} query=${query} />
      `
    : html`
        <${Loading} />
      `;
}

function Missing() {
  return html`
    <${Page} title=${t("missing.title")}>
      <div><${Button} kind="primary" href=${link([])}>${t("missing.back")}<//></div>
    <//>
  `;
}
