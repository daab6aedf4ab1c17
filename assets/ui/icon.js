import { html } from "../lib/html.js";

const circle = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const box = (x, y, width, height) =>
  `M${x + 2} ${y}h${width - 4}q2 0 2 2v${height - 4}q0 2-2 2h${4 - width}q-2 0-2-2v${4 - height}q0-2 2-2z`;

/** Strokes on a grid of 24. */
const PATHS = {
  alert: "M12 4 21 19.5H3zM12 10v4M12 16.8v.1",
  archive: `${box(3, 4, 18, 5)}M5 9v9q0 2 2 2h10q2 0 2-2V9M10 13h4`,
  bell: "M4.5 17h15L18 14v-4a6 6 0 0 0-12 0v4zM10 20.5h4",
  book: "M12 6.5Q8.5 4 3.5 5v13q5-1 8.5 1.5 3.5-2.5 8.5-1.5V5q-5-1-8.5 1.5v13",
  camera: `M5 7h2.5L9 4.5h6L16.5 7H19q2 0 2 2v8q0 2-2 2H5q-2 0-2-2V9q0-2 2-2z${circle(12, 12.5, 3.3)}`,
  cards: `${box(3, 8, 14, 12)}M7 4h12q2 0 2 2v10`,
  chart: "M4 4v16h16M8 15l4-5 3 3 5-6",
  check: "m5 12.5 4.5 4.5L19 7.5",
  chip: `${box(6, 6, 12, 12)}M10 3v3M14 3v3M10 18v3M14 18v3M3 10h3M3 14h3M18 10h3M18 14h3`,
  clock: `${circle(12, 12, 8.5)}M12 7.5V12l3 2`,
  close: "M6 6l12 12M18 6 6 18",
  copy: `${box(9, 9, 11, 11)}M5 15q-1 0-1-2V6q0-2 2-2h7q2 0 2 1`,
  down: "m6 9 6 6 6-6",
  download: "M12 4v11m-4.5-4.5L12 15l4.5-4.5M5 19.5h14",
  drop: "M12 3.5Q6 10.5 6 14.5a6 6 0 0 0 12 0q0-4-6-11z",
  edit: "m4 20 1-4.5L16.5 4 20 7.5 8.5 19zM14 6.5l3.5 3.5",
  gauge: "M5.5 19a9 9 0 1 1 13 0M12 13l4-4",
  hotel: `M4 10l8-6.5 8 6.5v8.5q0 2-2 2H6q-2 0-2-2z${circle(12, 10.5, 1.4)}${circle(9, 15.8, 1.4)}${circle(15, 15.8, 1.4)}`,
  image: `${box(3, 4, 18, 16)}m-2 13 5-5 5 5 3-3 5 4${circle(15.5, 9, 1.2)}`,
  info: `${circle(12, 12, 8.5)}M12 11v5M12 8v.1`,
  key: `${circle(8, 15.5, 4)}M11 12.5 19.5 4M16 7.5l3 3`,
  leaf: "M6 17Q4 5 20 4q0 16-14 13M4 20l9-9",
  left: "m14.5 6-6 6 6 6",
  link: "M14 4h6v6M20 4l-9 9M18 14v4q0 2-2 2H6q-2 0-2-2V8q0-2 2-2h4",
  list: "M9 6h11M9 12h11M9 18h11M4.5 6v.1M4.5 12v.1M4.5 18v.1",
  locate: `${circle(12, 12, 6.5)}${circle(12, 12, 1.5)}M12 2.5v3M12 18.5v3M2.5 12h3M18.5 12h3`,
  lock: `${box(5, 10, 14, 10)}M8 10V8a4 4 0 0 1 8 0v2`,
  more: `${circle(5, 12, 1)}${circle(12, 12, 1)}${circle(19, 12, 1)}`,
  pause: "M8.5 5.5v13M15.5 5.5v13",
  pin: `M12 21q-7-6.5-7-11a7 7 0 0 1 14 0q0 4.5-7 11z${circle(12, 10, 2.3)}`,
  play: "M8 5.5v13L18.5 12z",
  plus: "M12 5v14M5 12h14",
  rain: "M7 14a4 4 0 0 1 0-8 5.5 5.5 0 0 1 10 1 3.5 3.5 0 0 1 0 7zM8.5 17.5l-1 3M12.5 17.5l-1 3M16.5 17.5l-1 3",
  refresh: "M19.5 13a7.5 7.5 0 1 1-1.5-5.5L20 10M20 5v5h-5",
  right: "m9.5 6 6 6-6 6",
  search: `${circle(11, 11, 6.5)}M16 16l4.5 4.5`,
  sliders: `M4 7h8M17 7h3M4 17h3M12 17h8${circle(14.5, 7, 2.3)}${circle(9.5, 17, 2.3)}`,
  stop: box(6, 6, 12, 12),
  sun: `${circle(12, 12, 4)}M12 3v1.5M12 19.5V21M3 12h1.5M19.5 12H21M5.6 5.6l1 1M17.4 17.4l1 1M5.6 18.4l1-1M17.4 6.6l1-1`,
  sunrise: "M3 17h18M8 20.5h8M7 17a5 5 0 0 1 10 0M12 5v3M4.5 9l2 2M19.5 9l-2 2",
  thermometer: "M10 13.5V5.5a2 2 0 0 1 4 0v8a4 4 0 1 1-4 0zM12 17v.1",
  trash: "M4.5 7h15M9.5 7V4.5h5V7M6.5 7l1 13h9l1-13",
  undo: "M9 5 4.5 9.5 9 14M4.5 9.5H15a4.7 4.7 0 0 1 0 9.5h-4",
  upload: "M12 15V4M7.5 8.5 12 4l4.5 4.5M5 19.5h14",
  user: `${circle(12, 8, 3.7)}M4.5 20q1-5.5 7.5-5.5t7.5 5.5`,
  zoomIn: `${circle(11, 11, 6.5)}M16 16l4.5 4.5M8 11h6M11 8v6`,
  zoomOut: `${circle(11, 11, 6.5)}M16 16l4.5 4.5M8 11h6`,
};

/** Decoration: the text beside it, or its button's label, carries the meaning. */
export function Icon({ name }) {
  return html`
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d=${PATHS[name]} /></svg>
  `;
}
