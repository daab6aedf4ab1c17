/** The glossary of bees and plugs, for those who may see hotels but not the notebook. */
import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { language } from "../../lib/i18n.js";
import { Card } from "../../ui/layout.js";
import { Search } from "../../ui/search.js";
import { Empty, Loaded } from "../../ui/states.js";
import { TermCard } from "./glossary.js";
import { t } from "./texts.js";

export function OpenGlossary({ query }) {
  const wanted = (query.q ?? "").toLowerCase();
  const matches = (term) =>
    [term.title, term.definition, ...term.aliases].join(" ").toLowerCase().includes(wanted);
  // The station escapes all HTML in a text and allows only harmless links.
  const card = (term) => html`
    <${TermCard} key=${term.id} term=${term} title=${term.title} aliases=${term.aliases}>
      <div class="prose" dangerouslySetInnerHTML=${{ __html: term.html }} />
    <//>
  `;
  function draw({ terms }) {
    const shown = terms.filter((term) => term.language === language.value && matches(term));
    return html`
      <${Search} query=${query} />
      ${
        shown.length
          ? html`
              <div class="terms">${shown.map(card)}</div>
            `
          : html`
              <${Card}><${Empty} icon="search" title=${wanted ? t("noMatch") : t("noTerms")} /><//>
            `
      }
    `;
  }
  return html`
    <${Loaded} of=${useData("/api/glossary")}>${draw}<//>
  `;
}
