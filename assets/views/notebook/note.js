/** One note, with its links and its neighbours. */
import { html } from "../../lib/html.js";
import { go, link } from "../../lib/router.js";
import { Button } from "../../ui/button.js";
import { askFirst, openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Card, List } from "../../ui/layout.js";
import { create_entity, delete_entity } from "./api.js";
import { Actions, may, onConflict, RecordButtons } from "./crud.js";
import { edgesOf, Graph } from "./graph.js";
import { Markdown } from "./markdown.js";
import { Subject, useBylines } from "./subject.js";
import { t } from "./texts.js";
import { inTreeOrder, noteLink } from "./tree.js";

export function Note({ models, note, notes, links, linked }) {
  const byline = useBylines([note]);
  const newChild = link(["notebook", "notes", "new"], { map: note.map_id, parent: note.id });
  const leave = () => go(link(["notebook", "notes"], { map: note.map_id }));
  const buttons = html`
    <${RecordButtons}
      models=${models}
      model=${models.note}
      record=${note}
      editHref=${noteLink(note.id, "edit")}
      onDeleted=${leave}
    />
  `;
  return html`
    <${Card} class="stack" title=${note.title} hint=${byline(note)} actions=${buttons}>
      <${Subject} note=${note} />
      <${Markdown} text=${note.content} />
      <div class="row note-tools">
        ${
          may(models.note, "create") &&
          html`
            <${Button} kind="quiet small" href=${newChild}>${t("addChild")}<//>
          `
        }
        <${Actions}
          model=${models.note}
          scope="read"
          kind="quiet small"
          id=${note.id}
          onResult=${(copy) => go(noteLink(copy.id))}
        />
      </div>
    <//>
    <${Links} models=${models} note=${note} notes=${notes} links=${links} linked=${linked} />
  `;
}

/** `linked` holds the notes at the other end of this one's links, of whatever map. */
function Links({ models, note, notes, links, linked }) {
  const all = [...new Map([...notes.map((one) => [one.id, one]), ...linked]).values()];
  const edges = edgesOf(all, links).filter(({ from, to }) => from === note.id || to === note.id);
  const own = links.filter((one) => [one.from_note_id, one.to_note_id].includes(note.id));
  const targets = inTreeOrder(notes).filter((one) => one.id !== note.id);

  const add = () =>
    openForm({
      title: t("addLink"),
      fields: html`
        <${Field}
          name="to"
          label=${t("linkTo")}
          options=${targets.map((one) => [one.id, one.title])}
        />
        <${Field} name="label" label=${t("linkLabel")} maxlength="200" />
      `,
      onSubmit: ({ to, label }) =>
        create_entity("link", { from_note_id: note.id, to_note_id: Number(to), label }).catch(
          onConflict(t("exists")),
        ),
    });

  function line({ id, from_note_id: from, to_note_id: to, label }) {
    const other = linked.get(from === note.id ? to : from);
    if (!other) return null;
    const title = t("unlink", { title: other.title });
    const remove = () =>
      askFirst({ title, text: t("unlinkText"), action: () => delete_entity("link", id) });
    return html`
      <li class="item" key=${id}>
        <span class="item-text">
          <a href=${noteLink(other.id)}>${other.title}</a>
          <span class="hint">
            ${from === note.id ? t("linkOut") : t("linkIn")}${label && ` · ${label}`}
          </span>
        </span>
        ${
          may(models.link, "delete") &&
          html`
            <${Button} kind="quiet small" icon="close" label=${title} onClick=${remove} />
          `
        }
      </li>
    `;
  }
  const mayAdd = may(models.link, "create") && targets.length > 0;
  if (!edges.length && !mayAdd) return null;
  return html`
    <${Card}
      class="stack"
      title=${t("links")}
      hint=${!edges.length && t("noLinks")}
      actions=${
        mayAdd &&
        html`
          <${Button} kind="small" icon="plus" onClick=${add}>${t("addLink")}<//>
        `
      }
    >
      ${
        edges.length > 0 &&
        html`
          <${Graph} notes=${all} edges=${edges} current=${note} />
        `
      }
      <${List} items=${own} line=${line} />
    <//>
  `;
}
