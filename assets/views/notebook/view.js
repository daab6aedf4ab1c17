import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { me, viewer } from "../../lib/session.js";
import { Card, Page, Tabs } from "../../ui/layout.js";
import { Empty, Loaded, Locked } from "../../ui/states.js";
import { model_definition } from "./api.js";
import { Cards } from "./cards.js";
import { Glossary } from "./glossary.js";
import { Notes } from "./notes.js";
import { Tables } from "./tables.js";
import { t } from "./texts.js";

const PARTS = { notes: Notes, glossary: Glossary, cards: Cards, tables: Tables };

async function readModels() {
  return Object.fromEntries((await model_definition()).map((model) => [model.name, model]));
}

export default function Notebook({ path: [wanted, ...path], query }) {
  const models = useData(me().canReadNotebook ? readModels : null);
  if (!me().canReadNotebook) {
    const state = viewer()
      ? html`
          <${Empty} icon="lock" title=${t("closed")} />
        `
      : html`
          <${Locked} text=${t("about")} />
        `;
    return html`
      <${Page} title=${t("title")}><${Card}>${state}<//><//>
    `;
  }
  const part = Object.hasOwn(PARTS, wanted ?? "") ? wanted : "notes";
  const tabs = Object.keys(PARTS).map((key) => ({
    key,
    label: t(`tab.${key}`),
    href: link(["notebook", key]),
  }));
  const draw = (byName) => html`
    <${PARTS[part]} models=${byName} path=${path} query=${query} />
  `;
  return html`
    <${Page} title=${t("title")}>
      <${Tabs} label=${t("title")} tabs=${tabs} current=${part} />
      <${Loaded} of=${models}>${draw}<//>
    <//>
  `;
}
