/** Notes and what joins them. They sit in the cells of a honeycomb, so that no two overlap. */
import { html, useId, useLayoutEffect, useMemo, useRef, useState } from "../../lib/html.js";
import { t } from "./texts.js";
import { noteLink } from "./tree.js";

const ROW_PX = 68;
const MAX_NODES = 24;
const NODES_PER_COLUMN = 6;
const HALF_HEIGHT_PX = 20;
const PASSES = 6;
const HIDDEN_LINE_COST = 2000;

function honeycomb(width, count) {
  const columns = Math.max(2, Math.floor(width / 165));
  const step = width / columns;
  const cells = [];
  for (let row = 0; cells.length < count * 2; row++) {
    for (let x = row % 2 ? step : step / 2; x < width - 1; x += step) {
      cells.push({ x, y: row * ROW_PX });
    }
  }
  return { cells, step };
}

/** How far along the way from `a` to `b` the box around `a` ends. */
const exitOf = (a, b, halfWidth) =>
  Math.min(halfWidth / Math.abs(b.x - a.x), HALF_HEIGHT_PX / Math.abs(b.y - a.y));

function crossesBox(a, b, box, halfWidth) {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const isBetween = (c, p, q, reach) => c + reach > Math.min(p, q) && c - reach < Math.max(p, q);
  if (!isBetween(box.x, a.x, b.x, halfWidth) || !isBetween(box.y, a.y, b.y, HALF_HEIGHT_PX))
    return false;
  const offset = Math.abs(dx * (box.y - a.y) - dy * (box.x - a.x));
  return offset < Math.abs(dx) * HALF_HEIGHT_PX + Math.abs(dy) * halfWidth;
}

/** Swaps cells for as long as lines get shorter or stop passing behind other notes. */
function arrange(count, pairs, width) {
  const { cells, step } = honeycomb(width, count);
  const middle = { x: width / 2, y: cells.at(-1).y / 2 };
  const distance = (a, b) => Math.hypot(a.x - b.x, (a.y - b.y) * 1.5);
  cells.sort((a, b) => distance(a, middle) - distance(b, middle));

  function cost() {
    let sum = 0;
    for (let node = 0; node < count; node++) sum += distance(cells[node], middle) / 4;
    for (const [from, to] of pairs) {
      sum += distance(cells[from], cells[to]);
      for (let node = 0; node < count; node++) {
        const isOther = node !== from && node !== to;
        if (isOther && crossesBox(cells[from], cells[to], cells[node], step * 0.42))
          sum += HIDDEN_LINE_COST;
      }
    }
    return sum;
  }
  const swap = (a, b) => cells.splice(a, 1, ...cells.splice(b, 1, cells[a]));
  let best = cost();
  for (let pass = 0; pass < PASSES; pass++) {
    for (let node = 0; node < count; node++) {
      for (let other = node + 1; other < cells.length; other++) {
        swap(node, other);
        const tried = cost();
        if (tried < best) best = tried;
        else swap(node, other);
      }
    }
  }
  const top = Math.min(...cells.slice(0, count).map((cell) => cell.y)) - HALF_HEIGHT_PX;
  return { places: cells.slice(0, count).map(({ x, y }) => ({ x, y: y - top })), step };
}

function useWidth(element) {
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(Math.floor(entry.contentRect.width)));
    observer.observe(element.current);
    return () => observer.disconnect();
  }, []);
  return width;
}

/** Every link and every step of the tree between these notes, as `{ from, to, isLink }`. */
export function edgesOf(notes, links) {
  const ids = new Set(notes.map((note) => note.id));
  return [
    ...notes.map((note) => ({ from: note.parent_id, to: note.id })),
    ...links.map((one) => ({ from: one.from_note_id, to: one.to_note_id, isLink: true })),
  ].filter(({ from, to }) => ids.has(from) && ids.has(to));
}

/** Shows the notes that have the most edges, as many as there is room for. */
export function Graph({ notes, edges, current }) {
  const element = useRef();
  const arrow = useId();
  const width = useWidth(element);
  const degrees = new Map();
  for (const id of edges.flatMap(({ from, to }) => [from, to]))
    degrees.set(id, (degrees.get(id) ?? 0) + 1);
  const joined = notes.filter((note) => degrees.has(note.id));
  const room = Math.min(MAX_NODES, Math.max(2, Math.floor(width / 165)) * NODES_PER_COLUMN);
  const shown = joined.sort((a, b) => degrees.get(b.id) - degrees.get(a.id)).slice(0, room);
  const placeOf = (id) => shown.findIndex((note) => note.id === id);
  const lines = edges
    .map(({ from, to, isLink }) => [placeOf(from), placeOf(to), isLink])
    .filter(([from, to]) => from >= 0 && to >= 0);
  const { places, step } = useMemo(
    () => (width ? arrange(shown.length, lines, width) : { places: [] }),
    [width, shown.length, String(lines)],
  );

  function line([from, to, isLink]) {
    const [a, b] = [places[from], places[to]];
    const end = 1 - exitOf(b, a, step * 0.42 + 3);
    const path = `M${a.x} ${a.y}l${(b.x - a.x) * end} ${(b.y - a.y) * end}`;
    return html`
      <path
        class=${isLink ? "link" : "branch"}
        d=${path}
        marker-end=${isLink ? `url(#${arrow})` : null}
      />
    `;
  }
  const node = ({ x, y }, place) => html`
    <a
      href=${noteLink(shown[place].id)}
      title=${shown[place].title}
      aria-current=${shown[place].id === current?.id ? "page" : null}
      style=${{ left: `${x}px`, top: `${y}px`, width: `${step * 0.84}px` }}
    >
      <span>${shown[place].title}</span>
    </a>
  `;
  const height = Math.max(0, ...places.map(({ y }) => y + HALF_HEIGHT_PX));
  return html`
    <div
      class="note-graph"
      role="group"
      aria-label=${t("graph")}
      ref=${element}
      style=${{ height: `${height}px` }}
    >
      <svg aria-hidden="true">
        <marker
          id=${arrow}
          viewBox="0 0 8 8"
          refX="7"
          refY="4"
          markerWidth="6"
          markerHeight="6"
          orient="auto"
        >
          <path d="M0 0 8 4 0 8z" />
        </marker>
        ${width > 0 && lines.map(line)}
      </svg>
      ${places.map(node)}
    </div>
    <p class="hint">${t("graphHint")} ${joined.length > room && t("graphPart", { count: room })}</p>
  `;
}
