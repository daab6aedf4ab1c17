/** An analysed photo: whole, with its holes marked, and cut into snips. */
import { api, pictureUrl, url } from "../lib/api.js";
import { day, dayAndTime, dotted, isoDay, toDate } from "../lib/format.js";
import { classes, html } from "../lib/html.js";
import { viewer } from "../lib/session.js";
import { lookName, Mark, nestName, occupancy, outline, SIZES, Snip, sizeName } from "./nests.js";
import { plugName } from "./plugs.js";
import { t } from "./texts.js";

const LARGEST_UNREDUCED = 1600;
const SNIP_MARGIN = 1.6;
// From this usual radius on the screen, holes have room for their numbers.
const NUMBERED_FROM_PX = 14;

export const maySeeWhole = (frame) => Boolean(viewer()) || frame.isPublic;

/** A visitor's copy of a private photo shows only its holes. */
export function photoUrl(filename, width) {
  const path = url`/api/images/${filename}`;
  return pictureUrl(viewer() ? path : `${path}/public`, { width: width || null });
}

/** Noon stands in for a time that neither a file's name nor the owner gave, and is not shown. */
export function takenText({ takenAt, datedBy = "owner" }) {
  const isNoon = toDate(takenAt).getTime() === toDate(isoDay(takenAt)).getTime();
  return isNoon && ["name", "owner"].includes(datedBy) ? day(takenAt) : dayAndTime(takenAt);
}

/** A frame with `photo`, the address of its picture, which has loaded; else that is null. */
export async function readFrame(moduleId, captureId, widthPx = 0) {
  const frame = await api.get(url`/api/modules/${moduleId}/frames/${captureId}`);
  const isLarge = Math.max(frame.width, frame.height) > LARGEST_UNREDUCED;
  const image = new Image();
  image.src = photoUrl(frame.filename, widthPx || (isLarge && 2048));
  const photo = await image.decode().then(
    () => image.src,
    () => null,
  );
  return { ...frame, photo };
}

export function circleOf({ bbox: [left, top, width, height] }, frame) {
  return {
    x: (left + width / 2) * frame.width,
    y: (top + height / 2) * frame.height,
    radius: (width * frame.width + height * frame.height) / 4,
  };
}

/** The part of the photo that holds the holes, as left, top, width and height. */
export function holesBox(circles, { width, height }) {
  if (!circles.length) return [0, 0, width, height];
  const extent = (axis, side) => {
    const from = Math.max(0, Math.min(...circles.map((one) => one[axis] - 2.5 * one.radius)));
    const to = Math.min(side, Math.max(...circles.map((one) => one[axis] + 2.5 * one.radius)));
    return [from, to - from];
  };
  const [[left, across], [top, down]] = [extent("x", width), extent("y", height)];
  return [left, top, across, down];
}

/** The same with a margin, in the photo's own proportions. */
function closeUp(circles, frame) {
  const { width, height } = frame;
  const [left, top, across, down] = holesBox(circles, frame);
  const scale = Math.min(1, 1.1 * Math.max(across / width, down / height, 0.3));
  const start = (from, span, size) =>
    Math.max(0, Math.min(size * (1 - scale), from + (span - size * scale) / 2));
  return [start(left, across, width), start(top, down, height), width * scale, height * scale];
}

/** The nearest hole, if the place is within `reach` of it. Holes count as at least `radius` wide. */
export function holeAt(circles, { x, y, reach }, radius = 0) {
  const distance = (one) => Math.hypot(one.x - x, one.y - y) - Math.max(one.radius, radius);
  const [nearest] = circles.toSorted((first, second) => distance(first) - distance(second));
  return nearest && distance(nearest) <= reach ? nearest : null;
}

export const usualRadius = (circles) =>
  circles.map((one) => one.radius).sort((one, other) => one - other)[circles.length >> 1];

/** The style of a figure whose holes show their numbers once it is zoomed far enough. */
export const numbering = (circles) => ({
  "--numbered-from": NUMBERED_FROM_PX / usualRadius(circles),
});

const shortName = (hole) => (hole.namedBySize ? hole.nestIndex : hole.holeNumber);
const plugOfSeal = (hole) => hole.look === "sealed" && plugName(hole.plug);
const describe = (hole) => `${dotted(nestName(hole), plugOfSeal(hole))}: ${lookName(hole.look)}`;

export function Picture({ frame }) {
  return (
    frame.photo &&
    html`
      <image href=${frame.photo} width=${frame.width} height=${frame.height} />
    `
  );
}

export function HoleMark({ hole, look = hole.look, ...attributes }) {
  const { x, y, radius } = hole;
  const d = outline(look, x, y, look === "removed" ? 0.7 * radius : 1.12 * radius);
  return html`
    <g class="hole" data-look=${look} ...${attributes}>
      ${
        hole.nestId &&
        html`
          <title>${describe({ ...hole, look })}</title>
        `
      }
      <path class="halo" d=${d} />
      <path d=${d} />
      <text x=${x} y=${y + radius}>${shortName(hole)}</text>
    </g>
  `;
}

/** Where a pointer's event is, in the units of the SVG that listens to it. */
export const placeOfPointer = ({ clientX, clientY, currentTarget }) =>
  new DOMPoint(clientX, clientY).matrixTransform(currentTarget.getScreenCTM().inverse());

function Still({ start, label, onTap, children }) {
  function tap(event) {
    const { x, y } = placeOfPointer(event);
    onTap({ x, y, reach: start[2] / 20 });
  }
  return html`
    <svg viewBox=${start.join(" ")} role="img" aria-label=${label} onClick=${tap}>${children}</svg>
  `;
}

/** `onTap(hole)` gets the hole at a tap. `stage` may be `Zoomable`. */
export function MarkedPhoto({ frame, onTap, stage = Still }) {
  const circles = frame.holes.map((hole) => ({ ...hole, ...circleOf(hole, frame) }));
  const tap = (place) => holeAt(circles, place) && onTap?.(holeAt(circles, place));
  return html`
    <figure class="marked-photo" style=${numbering(circles)}>
      <${stage}
        key="${frame.width} ${frame.height}"
        size=${frame}
        start=${closeUp(circles, frame)}
        label=${dotted(t("markedPhoto"), occupancy(frame))}
        onTap=${tap}
      >
        <${Picture} frame=${frame} />
        ${circles.map(
          (hole) => html`
            <${HoleMark} hole=${hole} />
          `,
        )}
      <//>
      ${
        !maySeeWhole(frame) &&
        html`
          <figcaption class="badge">${t("privatePhoto")}</figcaption>
        `
      }
    </figure>
  `;
}

/** Cutting from the loaded photo spares the station a request for each hole of each day. */
function Cutout({ frame, hole }) {
  if (!frame.photo)
    return html`
      <${Snip} filename=${hole.snipFilename} />
    `;
  const { x, y, radius } = circleOf(hole, frame);
  const reach = radius * SNIP_MARGIN;
  return html`
    <svg
      class="snip"
      viewBox="${x - reach} ${y - reach} ${2 * reach} ${2 * reach}"
      aria-hidden="true"
    >
      <${Picture} frame=${frame} />
    </svg>
  `;
}

export function SnipGrid({ frame, holes, hrefOf, compact }) {
  const groups = holes.some((hole) => hole.namedBySize)
    ? SIZES.map((size) => [size, holes.filter((hole) => hole.beeType === size)])
    : [[null, holes]];
  const cell = (hole) => html`
    <li key=${hole.nestId}>
      <a class="marked-snip" href=${hrefOf(hole)} aria-label=${describe(hole)}>
        <${Cutout} frame=${frame} hole=${hole} />
        ${
          hole.look !== "empty" &&
          html`
            <${Mark} look=${hole.look} />
          `
        }
        <span class="snip-number">${shortName(hole)}</span>
        ${" "}
        <span class="snip-number plug">${plugOfSeal(hole)}</span>
      </a>
    </li>
  `;
  return html`
    <div class=${classes("snip-grid", compact && "compact")}>
      ${groups
        .filter(([, members]) => members.length > 0)
        .map(
          ([size, members]) => html`
            <div key=${size}>
              ${
                size &&
                html`
                  <h3>${sizeName(size)}</h3>
                `
              }
              <ul>
                ${members.toSorted((first, second) => shortName(first) - shortName(second)).map(cell)}
              </ul>
            </div>
          `,
        )}
    </div>
  `;
}
