/** The parts that pages are made of. */
import { classes, html, useEffect, useRef } from "../lib/html.js";
import { station } from "../lib/session.js";
import { Icon } from "./icon.js";
import { t } from "./texts.js";

/** A view's frame. `back` is `{ href, label }`. */
export function Page({ title, subtitle, back, actions, children }) {
  useEffect(() => {
    document.title = `${title} · ${station.value.name}`;
  }, [title]);
  return html`
    <header class="page-head">
      <div class="page-title">
        ${
          back &&
          html`
            <a class="back" href=${back.href}>
              <${Icon} name="left" />
              ${back.label}
            </a>
          `
        }
        <h1>${title}</h1>
        ${
          subtitle &&
          html`
            <div class="subtitle">${subtitle}</div>
          `
        }
      </div>
      ${
        actions &&
        html`
          <div class="row">${actions}</div>
        `
      }
    </header>
    <div class="stack loose">${children}</div>
  `;
}

export function Card({ title, hint, actions, class: extra, children }) {
  return html`
    <section class=${classes("card", extra)}>
      ${
        title &&
        html`
          <header class="card-head">
            <div>
              <h2>${title}</h2>
              ${
                hint &&
                html`
                  <p class="hint">${hint}</p>
                `
              }
            </div>
            ${
              actions &&
              html`
                <div class="row">${actions}</div>
              `
            }
          </header>
        `
      }
      ${children}
    </section>
  `;
}

/** Gives the ref for a row that scrolls sideways, and centres its `current` child. */
export function useCurrentInView(selector, current) {
  const row = useRef();
  useEffect(() => {
    const child = row.current?.querySelector(selector);
    if (!child) return;
    row.current.scrollLeft = child.offsetLeft - (row.current.clientWidth - child.clientWidth) / 2;
  }, [current]);
  return row;
}

/** Links to the parts of a view. `tabs` are `{ key, label, href, count }`. */
export function Tabs({ label, tabs, current }) {
  const bar = useCurrentInView("[aria-current]", current);
  return html`
    <nav class="tabs" aria-label=${label} ref=${bar}>
      ${tabs.map(
        ({ key, label, href, count }) => html`
          <a href=${href} aria-current=${key === current ? "page" : null}>
            ${label}${
              count > 0 &&
              html`
                <span class="count">${count}</span>
              `
            }
          </a>
        `,
      )}
    </nav>
  `;
}

/** `tone` is good, warn, bad or honey; without one it is grey. */
export function Badge({ tone, children }) {
  return html`
    <span class=${classes("badge", tone)}>${children}</span>
  `;
}

export function Notice({ tone, children }) {
  const icon = { good: "check", warn: "alert", bad: "alert" }[tone] ?? "info";
  return html`
    <div class=${classes("notice", tone)} role=${tone === "bad" ? "alert" : null}>
      <${Icon} name=${icon} />
      <div>${children}</div>
    </div>
  `;
}

/** `facts` are pairs of label and value; those without a value are left out. */
export function Facts({ facts }) {
  const known = facts.filter(([, value]) => value != null && value !== false);
  return html`
    <dl class="facts">
      ${known.map(
        ([label, value]) => html`
          <div>
            <dt>${label}</dt>
            <dd>${value}</dd>
          </div>
        `,
      )}
    </dl>
  `;
}

/** A `line` for each of the `items`. Without any it shows `empty`, and a text there is a hint. */
export function List({ items, line, empty = null, class: extra }) {
  if (items.length)
    return html`
      <ul class=${classes("list", extra)}>
        ${items.map(line)}
      </ul>
    `;
  return typeof empty === "string"
    ? html`
        <p class="hint">${empty}</p>
      `
    : empty;
}

/** A line of a `List`, which is a link if it has an `href`. */
export function Item({ href, icon, tone, title, detail, children }) {
  const content = html`
    ${
      icon &&
      html`
        <span class=${classes("tile", tone)}><${Icon} name=${icon} /></span>
      `
    }
    <span class="item-text">
      <strong>${title}</strong>
      ${
        detail &&
        html`
          <span class="hint">${detail}</span>
        `
      }
    </span>
    ${
      children &&
      html`
        <span class="row item-end">${children}</span>
      `
    }
  `;
  return href
    ? html`
        <li>
          <a class="item" href=${href}>
            ${content}
            <${Icon} name="right" />
          </a>
        </li>
      `
    : html`
        <li class="item">${content}</li>
      `;
}

/** `columns` are `{ label, cell(row), numeric }`. It scrolls sideways where it does not fit. */
export function Table({ label, columns, rows }) {
  const aligned = (column) => (column.numeric ? "numeric" : null);
  const line = (row) =>
    columns.map(
      (column) => html`
        <td class=${aligned(column)}>${column.cell(row)}</td>
      `,
    );
  return html`
    <div class="table-wrap" role="group" aria-label=${label} tabindex="0">
      <table>
        <thead>
          <tr>
            ${columns.map(
              (column) => html`
                <th class=${aligned(column)}>${column.label}</th>
              `,
            )}
          </tr>
        </thead>
        <tbody>
          ${rows.map(
            (row) => html`
              <tr>${line(row)}</tr>
            `,
          )}
        </tbody>
      </table>
    </div>
  `;
}

/** `page` counts from 1, and `hrefOf(page)` gives a page's address. */
export function Pager({ page, pages, hrefOf }) {
  if (pages <= 1) return null;
  const step = (to, label) =>
    to >= 1 && to <= pages
      ? html`
          <a class="button" href=${hrefOf(to)}>${label}</a>
        `
      : html`
          <button class="button" disabled>${label}</button>
        `;
  return html`
    <nav class="pager" aria-label=${t("pages")}>
      ${step(Math.min(page - 1, pages), t("previous"))}
      <span class="hint">${t("page", { page, pages })}</span>
      ${step(page + 1, t("next"))}
    </nav>
  `;
}

export function Progress({ label, value, tone }) {
  return html`
    <progress class=${tone} aria-label=${label} value=${value} max="1" />
  `;
}
