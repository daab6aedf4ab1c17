/** A map's tree of notes, and beside it a note, its editor or the map as a whole. */
import { useData } from "../../lib/data.js";
import { classes, html } from "../../lib/html.js";
import { go, link } from "../../lib/router.js";
import { Button } from "../../ui/button.js";
import { Field } from "../../ui/form.js";
import { Icon } from "../../ui/icon.js";
import { Card, Item, List, Notice } from "../../ui/layout.js";
import { Search } from "../../ui/search.js";
import { Empty, Loaded, Loading } from "../../ui/states.js";
import { list_all_entities, list_entities, list_in_ids, MAX_LISTED, read_entity } from "./api.js";
import { Actions, may, openRecordForm } from "./crud.js";
import { Editor } from "./editor.js";
import { edgesOf, Graph } from "./graph.js";
import { Note } from "./note.js";
import { useBylines } from "./subject.js";
import { t } from "./texts.js";
import { noteLink, Tree } from "./tree.js";

const RECENT = 5;
const MAX_LINKED = 200;

const mapLink = (map) => link(["notebook", "notes"], { map });

function NoteList({ notes, empty }) {
  const byline = useBylines(notes);
  const line = (note) => html`
    <${Item} href=${noteLink(note.id)} title=${note.title} detail=${byline(note)} />
  `;
  return html`
    <${List} items=${notes} line=${line} empty=${empty} />
  `;
}

async function readMap(id, wantedMap) {
  const [note, maps, links] = await Promise.all([
    id && id !== "new" ? read_entity("note", id) : null,
    list_all_entities("map"),
    list_all_entities("link", { order: "desc" }),
  ]);
  const map = maps.find((one) => one.id === (note?.map_id ?? Number(wantedMap))) ?? maps[0];
  const ends = links.map((one) => [one.from_note_id, one.to_note_id]);
  const neighbours = ends.filter((pair) => pair.includes(note?.id)).flat();
  const [notes, linked] = await Promise.all([
    map ? list_all_entities("note", { order: "desc", filters: { map_id: map.id } }) : [],
    list_in_ids("note", neighbours.slice(0, MAX_LINKED)),
  ]);
  return { id, note, maps, map, notes, links, linked };
}

export function Notes({ models, path: [id, mode], query }) {
  const state = useData(() => readMap(id, query.map), { deps: [id, query.map], keep: true });
  const addMap = () =>
    openRecordForm({
      title: t("newMap"),
      models,
      model: models.map,
      onSaved: (map) => go(mapLink(map.id)),
    });

  function content(data) {
    const { note, map, maps, notes } = data;
    if (data.id !== id)
      return html`
        <${Loading} />
      `;
    if (id === "new" ? may(models.note, "create") : mode === "edit" && may(models.note, "update")) {
      const parentId = Number(query.parent) || null;
      return html`
        <${Editor}
          key="${id} ${map.id}"
          models=${models}
          note=${note}
          notes=${notes}
          maps=${maps}
          mapId=${map.id}
          parentId=${parentId}
        />
      `;
    }
    return html`
      <${note ? Note : Overview} models=${models} ...${data} />
    `;
  }
  function draw(data) {
    if (!data.map) {
      return html`
        <${Card}>
          <${Empty} icon="book" title=${t("noMaps")}>
            ${
              may(models.map, "create") &&
              html`
                <${Button} kind="primary" onClick=${addMap}>${t("newMap")}<//>
              `
            }
          <//>
        <//>
      `;
    }
    return html`
      <div class=${classes("slip-box", id && "has-note")}>
        <${Sidebar} models=${models} query=${query} addMap=${addMap} ...${data} />
        <div class="stack loose">
          ${
            id &&
            html`
              <a class="back" href=${mapLink(data.map.id)}>
                <${Icon} name="left" />
                ${data.map.name}
              </a>
            `
          }
          ${content(data)}
        </div>
      </div>
    `;
  }
  return html`
    <${Loaded} of=${state}>${draw}<//>
  `;
}

function Sidebar({ models, query, addMap, maps, map, notes, note }) {
  const search = () => list_entities("note", { q: query.q, order: "desc", page_size: 50 });
  const found = useData(query.q ? search : null, { deps: [query.q], keep: true });
  const results = ({ items }) => html`
    <${NoteList} notes=${items} empty=${t("noMatch")} />
  `;
  const newNote = link(["notebook", "notes", "new"], { map: map.id });
  return html`
    <${Card} class="stack note-index">
      <div class="with-button">
        <${Field}
          label=${t("map")}
          hideLabel
          options=${maps.map((one) => [one.id, one.name])}
          value=${map.id}
          onChange=${({ target }) => go(mapLink(target.value))}
        />
        ${
          may(models.map, "create") &&
          html`
            <${Button} icon="plus" label=${t("newMap")} onClick=${addMap} />
          `
        }
      </div>
      ${
        may(models.note, "create") &&
        html`
          <${Button} kind="primary" icon="edit" href=${newNote}>${t("newNote")}<//>
        `
      }
      ${
        notes.length > 0 &&
        html`
          <${Search} query=${query} />
        `
      }
      ${
        query.q
          ? html`
              <${Loaded} of=${found}>${results}<//>
            `
          : notes.length > 0 &&
            html`
              <${Tree} notes=${notes} current=${note} />
            `
      }
      ${
        notes.length >= MAX_LISTED &&
        html`
          <${Notice}>${t("newestOnly", { count: MAX_LISTED })}<//>
        `
      }
    <//>
  `;
}

function Overview({ models, map, notes, links }) {
  if (!notes.length) {
    const text = may(models.note, "create") && t("noNotesHint");
    return html`
      <${Card}><${Empty} icon="book" title=${t("noNotes")} text=${text} /><//>
    `;
  }
  const edges = edgesOf(notes, links);
  const exports = html`
    <${Actions} model=${models.note} scope="list" kind="small" options=${{ map_id: map.id }} />
  `;
  return html`
    <${Card} title=${t("recent")} hint=${map.description} actions=${exports}>
      <${NoteList} notes=${notes.slice(0, RECENT)} />
    <//>
    ${
      edges.length > 0 &&
      html`
        <${Card} class="stack" title=${t("graph")}><${Graph} notes=${notes} edges=${edges} /><//>
      `
    }
  `;
}
