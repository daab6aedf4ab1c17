/** A list and a page for the records of every model, with nothing but its definition to go by. */
import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { go, linkWith } from "../../lib/router.js";
import { Button } from "../../ui/button.js";
import { Icon } from "../../ui/icon.js";
import { Card, Facts, Item, List, Pager, Table } from "../../ui/layout.js";
import { Search } from "../../ui/search.js";
import { Empty, Failed, Loaded } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { list_entities, read_entity } from "./api.js";
import { Actions, may, openRecordForm, RecordButtons, readModels, readTitles } from "./crud.js";
import {
  columnName,
  groupName,
  modelName,
  recordLink,
  tablesLink,
  titleOf,
  Value,
} from "./fields.js";
import { t } from "./texts.js";

const MAX_COLUMNS = 5;

const tableLink = (model, query) => tablesLink([model.name], query);
const shownColumns = (model) => model.columns.filter((column) => !column.hidden);

/** For Admin, which has not read the models. */
export default function AllTables({ path, query }) {
  const draw = (models) => html`
    <${Tables} models=${models} path=${path} query=${query} />
  `;
  return html`
    <${Loaded} of=${useData(readModels)}>${draw}<//>
  `;
}

export function Tables({ models, path: [name, id], query }) {
  if (!name)
    return html`
      <${Overview} models=${Object.values(models)} />
    `;
  if (!Object.hasOwn(models, name))
    return html`
      <${Failed} error=${{ status: 404 }} />
    `;
  const model = models[name];
  const [href, label] = id
    ? [tableLink(model), modelName(model)]
    : [tablesLink([]), t("allTables")];
  return html`
    <div>
      <a class="back" href=${href}>
        <${Icon} name="left" />
        ${label}
      </a>
      <${id ? RecordPage : RecordList}
        key=${name}
        models=${models}
        model=${model}
        id=${id}
        query=${query}
      />
    </div>
  `;
}

function Overview({ models }) {
  const item = (model) => html`
    <${Item} href=${tableLink(model)} title=${modelName(model)} />
  `;
  const group = (name) => html`
    <${Card} title=${name}>
      <${List} items=${models.filter((model) => groupName(model) === name)} line=${item} />
    <//>
  `;
  return html`
    <p class="hint">${t("tablesHint")}</p>
    <div class="grid table-groups">${[...new Set(models.map(groupName))].map(group)}</div>
  `;
}

/** The title, a few short columns and the time. */
function listedColumns(model) {
  const named = (name) => model.columns.find((column) => column.name === name);
  const isBrief = ({ name, auto, type }) =>
    name !== model.title_column && !auto && !["TEXTAREA", "BLOB"].includes(type);
  const brief = shownColumns(model)
    .filter(isBrief)
    .slice(0, MAX_COLUMNS - 1);
  return [named(model.title_column), ...brief, named("created_at")];
}

/** A name in the query that is a column's filters the list. */
function RecordList({ models, model, query }) {
  const columns = listedColumns(model);
  const { q, page = 1, sort = "id", order = query.sort ? "asc" : "desc" } = query;
  const filters = Object.fromEntries(model.columns.map(({ name }) => [name, query[name]]));
  const isFiltered = Object.values(filters).some(Boolean);

  async function read() {
    const found = await list_entities(model.name, { q, page, sort, order, filters });
    return { ...found, titles: await readTitles(models, columns, found.items) };
  }
  const list = useData(read, { deps: [query], keep: true });
  const show = (record) => go(recordLink(model.name, record.id));
  const add = () => openRecordForm({ title: t("newRecord"), models, model, onSaved: show });

  function heading(column) {
    const current = column.name === sort && order;
    const href = linkWith({
      sort: column.name,
      order: current === "asc" ? "desc" : "asc",
      page: null,
    });
    const mark =
      current &&
      html`
        <span role="img" aria-label=${t(`order.${current}`)}>
          ${current === "asc" ? " ↑" : " ↓"}
        </span>
      `;
    return html`
      <a class="sorts" href=${href}>${columnName(column)}${mark}</a>
    `;
  }
  function draw({ items, total_pages: pages, titles }) {
    if (!items.length)
      return html`
        <${Empty} icon="list" title=${q || isFiltered ? t("noMatch") : t("noRecords")} />
      `;
    const cell = (column, record) =>
      column === columns[0]
        ? html`
            <a href=${recordLink(model.name, record.id)}>
              <strong>${titleOf(model, record)}</strong>
            </a>
          `
        : html`
            <${Value} column=${column} value=${record[column.name]} titles=${titles[column.name]} />
          `;
    const cells = columns.map((one) => ({ label: heading(one), cell: (row) => cell(one, row) }));
    return html`
      <${Table} label=${modelName(model)} columns=${cells} rows=${items} />
      <${Pager} page=${Number(page)} pages=${pages} hrefOf=${(to) => linkWith({ page: to })} />
    `;
  }
  const actions = html`
    ${
      isFiltered &&
      html`
        <${Button} kind="quiet small" icon="close" href=${tableLink(model)}>${t("showAll")}<//>
      `
    }
    <${Actions} model=${model} scope="list" kind="small" />
    ${
      may(model, "create") &&
      html`
        <${Button} kind="primary small" icon="plus" onClick=${add}>${common("add")}<//>
      `
    }
  `;
  return html`
    <${Card}
      class="stack records"
      title=${modelName(model)}
      hint=${list.data && t("records", { count: list.data.total })}
      actions=${actions}
    >
      <${Search} query=${query} />
      <${Loaded} of=${list}>${draw}<//>
    <//>
  `;
}

function RecordPage({ models, model, id }) {
  const columns = shownColumns(model);
  async function read() {
    const record = await read_entity(model.name, id);
    return { record, titles: await readTitles(models, columns, [record]) };
  }
  function draw({ record, titles }) {
    const value = (column) => html`
      <${Value} whole column=${column} value=${record[column.name]} titles=${titles[column.name]} />
    `;
    const isLong = (column) => column.type === "TEXTAREA" && record[column.name];
    const isFact = (one) =>
      !isLong(one) && one.name !== model.title_column && record[one.name] !== null;
    const facts = columns.filter(isFact).map((one) => [columnName(one), value(one)]);
    const long = (column) => html`
      <div class="field">
        <h3 class="hint">${columnName(column)}</h3>
        ${value(column)}
      </div>
    `;
    const history = tableLink(models.history, { table_name: model.name, record_id: record.id });
    const buttons = html`
      <${RecordButtons}
        models=${models}
        model=${model}
        record=${record}
        onDeleted=${() => go(tableLink(model))}
      />
    `;
    return html`
      <${Card} class="stack" title=${titleOf(model, record)} actions=${buttons}>
        <${Facts} facts=${facts} />
        ${columns.filter(isLong).map(long)}
        <div class="row">
          <${Actions}
            model=${model}
            scope="read"
            kind="small"
            id=${record.id}
            onResult=${(other) => go(recordLink(model.name, other.id))}
          />
          ${
            model.keeps_history &&
            html`
              <${Button} kind="quiet small" icon="clock" href=${history}>
                ${modelName(models.history)}
              <//>
            `
          }
        </div>
      <//>
    `;
  }
  return html`
    <${Loaded} of=${useData(read, { deps: [id] })}>${draw}<//>
  `;
}
