/** The terms of a glossary, and a sheet for one of them. */
import { api } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { language } from "../../lib/i18n.js";
import { go, link, linkWith, setQuery } from "../../lib/router.js";
import { viewer } from "../../lib/session.js";
import { Button } from "../../ui/button.js";
import { askFirst, Dialog } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Badge, Card } from "../../ui/layout.js";
import { Search } from "../../ui/search.js";
import { Empty, Loaded } from "../../ui/states.js";
import { toast } from "../../ui/toast.js";
import { create_entity, delete_entity, list_all_entities, update_entity } from "./api.js";
import { may, openRecordForm, RecordButtons } from "./crud.js";
import { choiceName } from "./fields.js";
import { Markdown } from "./markdown.js";
import { PlugPicture } from "./plug-picture.js";
import { t } from "./texts.js";

const TERM = "dictionary_term";
const ALIAS = "dictionary_term_alias";
const UNDERSTANDING = "dictionary_term_understanding";

const levelsOf = (models) =>
  models[UNDERSTANDING].columns.find(({ name }) => name === "level").choices;

async function readGlossary({ glossary: wanted, q }) {
  const [pictured, glossaries, aliases, levels] = await Promise.all([
    api.get("/api/glossary"),
    ...["dictionary_map", ALIAS, UNDERSTANDING].map((model) => list_all_entities(model)),
  ]);
  const glossary =
    glossaries.find((one) => one.id === Number(wanted)) ??
    glossaries.find((one) => one.language === language.value) ??
    glossaries[0];
  const filters = { dictionary_map_id: glossary?.id };
  const terms = (await list_all_entities(TERM, { q, filters, sort: "title" })).map((term) => ({
    ...term,
    plug: pictured.terms.find(({ id }) => id === term.id)?.plug,
    aliases: aliases.filter((one) => one.dictionary_term_id === term.id),
    understanding: levels.find((one) => one.dictionary_term_id === term.id),
  }));
  return { glossaries, glossary, terms };
}

export function Glossary({ models, query }) {
  const deps = [query.glossary, query.q];
  const state = useData(() => readGlossary(query), { deps, keep: true });
  const choose = (id) => go(link(["notebook", "glossary"], { glossary: id }));
  const addGlossary = () =>
    openRecordForm({
      title: t("newGlossary"),
      models,
      model: models.dictionary_map,
      onSaved: ({ id }) => choose(id),
    });

  function draw({ glossaries, glossary, terms }) {
    const mayAddGlossary = may(models.dictionary_map, "create");
    if (!glossary) {
      return html`
        <${Card}>
          <${Empty} icon="book" title=${t("noTerms")}>
            ${
              mayAddGlossary &&
              html`
                <${Button} kind="primary" onClick=${addGlossary}>${t("newGlossary")}<//>
              `
            }
          <//>
        <//>
      `;
    }
    const preset = { dictionary_map_id: glossary.id };
    const add = () => openRecordForm({ title: t("newTerm"), models, model: models[TERM], preset });
    const card = (term) => html`
      <${LearnersCard} key=${term.id} models=${models} term=${term} />
    `;
    const opened = terms.find((term) => term.id === Number(query.term));
    return html`
      <div class="glossary-tools">
        <${Search} query=${query} />
        <div class="with-button">
          <${Field}
            label=${t("tab.glossary")}
            hideLabel
            options=${glossaries.map((one) => [one.id, one.name])}
            value=${glossary.id}
            onChange=${({ target }) => choose(target.value)}
          />
          ${
            mayAddGlossary &&
            html`
              <${Button} icon="plus" label=${t("newGlossary")} onClick=${addGlossary} />
            `
          }
        </div>
        ${
          may(models[TERM], "create") &&
          html`
            <${Button} kind="primary" onClick=${add}>${t("newTerm")}<//>
          `
        }
      </div>
      ${
        glossary.description &&
        html`
          <p class="hint">${glossary.description}</p>
        `
      }
      ${
        terms.length
          ? html`
              <div class="terms">${terms.map(card)}</div>
            `
          : html`
              <${Card}><${Empty} icon="search" title=${query.q ? t("noMatch") : t("noTerms")} /><//>
            `
      }
      ${
        opened &&
        html`
          <${TermSheet} models=${models} term=${opened} />
        `
      }
    `;
  }
  return html`
    <${Loaded} of=${state}>${draw}<//>
  `;
}

function LearnersCard({ models, term }) {
  const level = term.understanding?.level;
  const title = html`
    <a href=${linkWith({ glossary: term.dictionary_map_id, term: term.id })}>${term.title}</a>
  `;
  return html`
    <${TermCard}
      term=${term}
      title=${title}
      aliases=${term.aliases.map((one) => one.alias)}
      level=${level > 0 && choiceName(levelsOf(models)[level])}
    >
      <${Markdown} text=${term.definition} />
    <//>
  `;
}

/** Its child is the definition. */
export function TermCard({ term, title, aliases, level, children }) {
  return html`
    <article class="card stack tight">
      <div>
        <h2>${title}</h2>
        ${
          aliases.length > 0 &&
          html`
            <p class="hint"><em>${aliases.join(", ")}</em></p>
          `
        }
      </div>
      <${PlugPicture} plug=${term.plug} />
      ${children}
      <div class="row">
        ${
          term.disambiguation &&
          html`
            <${Badge}>${term.disambiguation}<//>
          `
        }
        ${
          level &&
          html`
            <${Badge} tone="good">${level}<//>
          `
        }
      </div>
    </article>
  `;
}

function TermSheet({ models, term }) {
  const close = () => setQuery({ term: null });
  const preset = { dictionary_term_id: term.id };
  const addAlias = () =>
    openRecordForm({ title: t("addAlias"), models, model: models[ALIAS], preset });

  function rate({ target }) {
    const level = Number(target.value);
    const saving = term.understanding
      ? update_entity(UNDERSTANDING, term.understanding.id, { level })
      : create_entity(UNDERSTANDING, { ...preset, level });
    saving.catch((error) => toast(error.message, "bad"));
  }
  function chip({ id, alias }) {
    if (!may(models[ALIAS], "delete"))
      return html`
        <${Badge}>${alias}<//>
      `;
    const title = t("deleteTitle", { title: alias });
    const remove = () =>
      askFirst({ title, text: t("deleteText"), action: () => delete_entity(ALIAS, id) });
    return html`
      <${Button} kind="small" icon="close" label=${title} onClick=${remove}>${alias}<//>
    `;
  }
  const mayAddAlias = may(models[ALIAS], "create");
  const levels = levelsOf(models).map((level) => [level.value, choiceName(level)]);
  return html`
    <${Dialog} title=${term.title} subtitle=${term.disambiguation} onClose=${close}>
      <div class="stack">
        <${PlugPicture} plug=${term.plug} />
        <${Markdown} text=${term.definition} />
        ${
          (term.aliases.length > 0 || mayAddAlias) &&
          html`
            <div class="field">
              <span class="label">${t("aliases")}</span>
              <div class="row">
                ${term.aliases.map(chip)}
                ${
                  mayAddAlias &&
                  html`
                    <${Button} kind="quiet small" icon="plus" onClick=${addAlias}>
                      ${t("addAlias")}
                    <//>
                  `
                }
              </div>
            </div>
          `
        }
        ${
          viewer() &&
          may(models[UNDERSTANDING], "create") &&
          html`
            <${Field}
              label=${t("understanding")}
              options=${levels}
              initial=${term.understanding?.level ?? 0}
              onChange=${rate}
            />
          `
        }
        <div class="row form-end">
          <${RecordButtons}
            models=${models}
            model=${models[TERM]}
            record=${term}
            onDeleted=${close}
          />
        </div>
      </div>
    <//>
  `;
}
