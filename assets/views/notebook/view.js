import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { me, viewer } from "../../lib/session.js";
import { Card, Page, Tabs } from "../../ui/layout.js";
import { Empty, Loaded, Locked } from "../../ui/states.js";
import { Cards } from "./cards.js";
import { readModels } from "./crud.js";
import { Glossary } from "./glossary.js";
import { Notes } from "./notes.js";
import { OpenGlossary } from "./open-glossary.js";
import { Tables } from "./tables.js";
import { t } from "./texts.js";

const PARTS = { notes: Notes, glossary: Glossary, cards: Cards, tables: Tables };
const TABS = ["notes", "glossary", "cards"];

export default function Notebook({ path: [wanted, ...path], query }) {
  const mayRead = me().canReadNotebook;
  const models = useData(mayRead ? readModels : null);
  const part = Object.hasOwn(PARTS, wanted ?? "") ? wanted : mayRead ? "notes" : "glossary";
  const tabs = TABS.map((key) => ({ key, label: t(`tab.${key}`), href: link(["notebook", key]) }));
  const draw = (byName) => html`
    <${PARTS[part]} models=${byName} path=${path} query=${query} />
  `;
  return html`
    <${Page} title=${t("title")}>
      <${Tabs} label=${t("title")} tabs=${tabs} current=${part} />
      ${
        mayRead
          ? html`
              <${Loaded} of=${models}>${draw}<//>
            `
          : html`
              <${part === "glossary" ? OpenGlossary : Closed} query=${query} />
            `
      }
    <//>
  `;
}

function Closed() {
  const state = viewer()
    ? html`
        <${Empty} icon="lock" title=${t("closed")} />
      `
    : html`
        <${Locked} text=${t("about")} />
      `;
  return html`
    <${Card}>${state}<//>
  `;
}
