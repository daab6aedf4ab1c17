/** The notes of a map as a tree. */
import { html, useState } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { Icon } from "../../ui/icon.js";
import { t } from "./texts.js";

// A small tree is shown whole; a large one opens only the way to the current note.
const OPEN_UP_TO = 25;

export const noteLink = (id, ...more) => link(["notebook", "notes", id, ...more]);
export const isWithin = (note, other) => `${note.path}/`.startsWith(`${other.path}/`);
export const depthOf = (note) => note.path.split("/").length - 4;

export function childrenOf(notes, parentId) {
  const ids = new Set(notes.map((note) => note.id));
  const parentOf = (note) => (ids.has(note.parent_id) ? note.parent_id : null);
  const siblings = notes.filter((note) => parentOf(note) === parentId);
  return siblings.sort((a, b) => a.note_order - b.note_order || a.id - b.id);
}

/** Each note is followed by its descendants. */
export const inTreeOrder = (notes, parentId = null) =>
  childrenOf(notes, parentId).flatMap((note) => [note, ...inTreeOrder(notes, note.id)]);

export function Tree({ notes, current }) {
  const [toggled, setToggled] = useState({});
  const parents = new Set(notes.map((note) => note.parent_id));

  function branch(note) {
    const isOpen =
      toggled[note.id] ??
      (notes.length <= OPEN_UP_TO || Boolean(current && isWithin(current, note)));
    const toggle = html`
      <button
        type="button"
        aria-label=${t("childrenOf", { title: note.title })}
        aria-expanded=${isOpen}
        onClick=${() => setToggled({ ...toggled, [note.id]: !isOpen })}
      >
        <${Icon} name=${isOpen ? "down" : "right"} />
      </button>
    `;
    return html`
      <li key=${note.id}>
        <div>
          ${parents.has(note.id) && toggle}
          <a href=${noteLink(note.id)} aria-current=${note.id === current?.id ? "page" : null}>
            ${note.title}
          </a>
        </div>
        ${
          parents.has(note.id) &&
          isOpen &&
          html`
            <ul>
              ${childrenOf(notes, note.id).map(branch)}
            </ul>
          `
        }
      </li>
    `;
  }
  return html`
    <nav class="note-tree" aria-label=${t("tree")}>
      <ul>
        ${childrenOf(notes, null).map(branch)}
      </ul>
    </nav>
  `;
}
