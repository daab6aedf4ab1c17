/** The notes on a module, nest or photo, for the page that shows it. */
import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { mayEdit, me } from "../../lib/session.js";
import { Field, Form } from "../../ui/form.js";
import { List } from "../../ui/layout.js";
import { Loaded } from "../../ui/states.js";
import { create_entity, list_entities } from "./api.js";
import { Markdown } from "./markdown.js";
import { useBylines } from "./subject.js";
import { t } from "./texts.js";
import { noteLink } from "./tree.js";

const TITLE_CHARS = 80;

/** The first line is the title. If it is too long for one, the text keeps all of it. */
function titleAndContent(text) {
  const [first, ...rest] = text.trim().split("\n");
  const letters = [...first];
  if (letters.length <= TITLE_CHARS)
    return { title: first, content: rest.join("\n").trim() || null };
  const start = letters.slice(0, TITLE_CHARS / 2).join("");
  return { title: `${start.replace(/\s+\S*$/, "")}…`, content: text.trim() };
}

async function firstMap() {
  const [map] = (await list_entities("map", { page_size: 1 })).items;
  return map ?? create_entity("map", { name: t("firstMap") });
}

/**
 * `nestId` is a number or a name like "nest-007". A module's notes include those on its parts.
 * `choices` say what a new note can be about, as pairs of a photo's id and a text.
 */
export function NotesPanel({ moduleId, nestId, captureId, choices = [] }) {
  const nest = nestId ? Number(String(nestId).replace("nest-", "")) : null;
  const filters = { module_id: moduleId, nest_id: nest, capture_id: Number(captureId) || null };
  const read = () => list_entities("note", { filters, order: "desc" });
  const page = useData(me().canReadNotebook ? read : null, { deps: [filters] });
  const byline = useBylines(page.data?.items);
  if (!me().canReadNotebook) return null;
  const mayAdd = me().canWriteNotebook && mayEdit();
  const draft = `note on ${JSON.stringify(filters)}`;

  async function add({ text, photo }, form) {
    if (!text.trim()) return;
    await create_entity("note", {
      ...filters,
      ...(photo && { capture_id: Number(photo) }),
      ...titleAndContent(text),
      map_id: (await firstMap()).id,
    });
    form.reset();
  }
  const entry = (note) => html`
    <li key=${note.id}>
      <a href=${noteLink(note.id)}><strong>${note.title}</strong></a>
      <${Markdown} text=${note.content} />
      <p class="hint">${byline(note)}</p>
    </li>
  `;
  const all = link(["notebook", "tables", "note"], filters);
  const draw = ({ items, total }) => html`
    <${List} class="attached-notes" items=${items} line=${entry} />
    ${
      total > items.length &&
      html`
        <a href=${all}>${t("allNotes", { count: total })}</a>
      `
    }
    ${
      !total &&
      !mayAdd &&
      html`
        <p class="hint">${t("noNotes")}</p>
      `
    }
  `;
  return html`
    <div class="stack">
      <${Loaded} of=${page}>${draw}<//>
      ${
        mayAdd &&
        html`
          <${Form}
            key=${draft}
            draft=${draft}
            address=${location.hash}
            onSubmit=${add}
            submit=${t("addNote")}
            kind="small"
          >
            <${Field}
              name="text"
              label=${t("newNote")}
              hideLabel
              placeholder=${t("notePrompt")}
              rows="2"
              required
              maxlength="50000"
            />
            ${
              choices.length > 1 &&
              html`
                <${Field} name="photo" label=${t("aboutBrood")} options=${choices} />
              `
            }
          <//>
        `
      }
    </div>
  `;
}
