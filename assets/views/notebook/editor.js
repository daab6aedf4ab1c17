/** Writing a note. What is typed and chosen is a draft until it is saved. */
import { useData } from "../../lib/data.js";
import { useDraft } from "../../lib/drafts.js";
import { html, useState } from "../../lib/html.js";
import { go, link } from "../../lib/router.js";
import { Segmented } from "../../ui/button.js";
import { Field, Form } from "../../ui/form.js";
import { Card } from "../../ui/layout.js";
import { create_entity, read_entity, update_entity } from "./api.js";
import { Actions } from "./crud.js";
import { Markdown } from "./markdown.js";
import { readHotels } from "./subject.js";
import { t } from "./texts.js";
import { depthOf, inTreeOrder, isWithin, noteLink } from "./tree.js";

export function Editor({ models, note, notes, maps, mapId, parentId }) {
  const [changes, keep] = useDraft(`note ${note?.id ?? "new"}`, location.hash);
  const place = {
    map_id: mapId,
    parent_id: note?.parent_id ?? parentId,
    module_id: note?.module_id,
  };
  const written = { title: note?.title, content: note?.content, updated_at: note?.updated_at };
  const draft = { ...place, ...written, ...changes };
  const [mode, setMode] = useState("write");
  const hotels = useData(readHotels).data ?? [];

  // The draft keeps `updated_at`, so that saving it later still notices another's change.
  const change = (values) => keep({ updated_at: draft.updated_at, ...changes, ...values });
  function leave(saved) {
    keep(null);
    go(saved ? noteLink(saved.id) : link(["notebook", "notes"], { map: mapId }));
  }
  async function save() {
    const { updated_at, ...values } = draft;
    if (!note) return leave(await create_entity("note", values));
    try {
      leave(await update_entity("note", note.id, draft));
    } catch (error) {
      if (error.status !== 409) throw error;
      change({ updated_at: (await read_entity("note", note.id)).updated_at });
      throw new Error(t("changedMeanwhile"));
    }
  }
  const bound = (name, parse = String) => ({
    value: draft[name] ?? "",
    onInput: ({ target }) => change({ [name]: target.value ? parse(target.value) : null }),
  });
  const move = ({ target }) => change({ map_id: Number(target.value), parent_id: null });
  const limit = (name) => models.note.columns.find((column) => column.name === name).max_length;
  const parents = (draft.map_id === mapId ? inTreeOrder(notes) : [])
    .filter((other) => !note || !isWithin(other, note))
    .map((other) => [other.id, "\u2003".repeat(depthOf(other)) + other.title]);
  const mayChooseHotel = hotels.length > 0 && !note?.nest_id && !note?.capture_id;
  const modes = ["write", "preview"].map((one) => [one, t(`mode.${one}`)]);

  return html`
    <${Card}
      title=${note ? t("editNote") : t("newNote")}
      actions=${
        !note &&
        html`
          <${Actions} model=${models.note} scope="create" kind="small" onResult=${change} />
        `
      }
    >
      <${Form} onSubmit=${save} onCancel=${() => leave(note)}>
        <${Field}
          label=${t("noteTitle")}
          required
          maxlength=${limit("title")}
          ...${bound("title")}
        />
        <div>
          <${Segmented} label=${t("noteText")} options=${modes} value=${mode} onChange=${setMode} />
        </div>
        ${
          mode === "write"
            ? html`
                <${Field}
                  label=${t("noteText")}
                  hideLabel
                  hint=${t("markdownHint")}
                  rows="12"
                  maxlength=${limit("content")}
                  ...${bound("content")}
                />
              `
            : html`
                <div class="note-preview"><${Markdown} text=${draft.content} /></div>
              `
        }
        <div class="grid fields">
          ${
            maps.length > 1 &&
            html`
              <${Field}
                label=${t("map")}
                options=${maps.map((one) => [one.id, one.name])}
                value=${draft.map_id}
                onInput=${move}
              />
            `
          }
          ${
            parents.length > 0 &&
            html`
              <${Field}
                label=${t("under")}
                options=${[["", t("topLevel")], ...parents]}
                ...${bound("parent_id", Number)}
              />
            `
          }
          ${
            mayChooseHotel &&
            html`
              <${Field}
                label=${t("aboutHotel")}
                options=${[["", t("noHotel")], ...hotels.map((one) => [one.id, one.label])]}
                ...${bound("module_id")}
              />
            `
          }
        </div>
      <//>
    <//>
  `;
}
