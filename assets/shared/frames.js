/** An analysed photo: whole, with its holes marked, and cut into snips. */
import { api, url } from "../lib/api.js";
import { classes, html } from "../lib/html.js";
import { station, viewer } from "../lib/session.js";
import { lookName, Mark, nestName, outline, SIZES, Snip, sizeHint, sizeName } from "./nests.js";
import { t } from "./texts.js";

const LARGEST_UNREDUCED = 1600;
const SNIP_MARGIN = 1.6;

export const maySeePhotos = () => Boolean(viewer()) || !station.value.privatePhotos;

export const photoUrl = (filename, width) =>
  url`/api/images/${filename}` + (width ? `?width=${width}` : "");

/** A frame with `photo`, the address of its picture, which has loaded; else that is null. */
export async function readFrame(moduleId, captureId) {
  const frame = await api.get(url`/api/modules/${moduleId}/frames/${captureId}`);
  if (!maySeePhotos()) return { ...frame, photo: null };
  const isLarge = Math.max(frame.width, frame.height) > LARGEST_UNREDUCED;
  const image = new Image();
  image.src = photoUrl(frame.filename, isLarge && 2048);
  const photo = await image.decode().then(
    () => image.src,
    () => null,
  );
  return { ...frame, photo };
}

function circleOf({ bbox: [left, top, width, height] }, frame) {
  return {
    x: (left + width / 2) * frame.width,
    y: (top + height / 2) * frame.height,
    radius: (width * frame.width + height * frame.height) / 4,
  };
}

/** The part of the photo that holds the holes, in the photo's own proportions. */
function closeUp(circles, { width, height }) {
  const extent = (axis) => [
    Math.min(...circles.map((circle) => circle[axis] - 2 * circle.radius)),
    Math.max(...circles.map((circle) => circle[axis] + 2 * circle.radius)),
  ];
  const [[left, right], [top, bottom]] = [extent("x"), extent("y")];
  const scale = Math.min(1, 1.12 * Math.max((right - left) / width, (bottom - top) / height, 0.3));
  const start = (from, to, size) =>
    Math.max(0, Math.min(size * (1 - scale), (from + to - size * scale) / 2));
  return [start(left, right, width), start(top, bottom, height), width * scale, height * scale];
}

function Picture({ frame }) {
  return (
    frame.photo &&
    html`
      <image href=${frame.photo} width=${frame.width} height=${frame.height} />
    `
  );
}

/**
 * `onTap({ x, y, hole })` gets the place, as fractions of the photo, and the hole near it.
 * Children are drawn on top, in the photo's pixels.
 */
export function MarkedPhoto({ frame, holes, whole, onTap, children }) {
  const circles = holes.map((hole) => ({ hole, ...circleOf(hole, frame) }));
  const view = whole || !holes.length ? [0, 0, frame.width, frame.height] : closeUp(circles, frame);
  const sealed = holes.filter((hole) => hole.look === "sealed").length;
  const clearance = view[2] / 130;

  function tap({ clientX, clientY, currentTarget }) {
    const toPhoto = currentTarget.getScreenCTM().inverse();
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(toPhoto);
    const distance = (circle) => Math.hypot(circle.x - x, circle.y - y) - circle.radius;
    const [nearest] = circles.toSorted((first, second) => distance(first) - distance(second));
    const isNear = nearest && distance(nearest) < view[2] / 20;
    onTap({ x: x / frame.width, y: y / frame.height, hole: isNear ? nearest.hole : null });
  }
  return html`
    <figure class="marked-photo">
      <svg
        viewBox=${view.join(" ")}
        role="img"
        aria-label=${t("markedPhoto", { sealed, holes: holes.length })}
        onClick=${tap}
      >
        <${Picture} frame=${frame} />
        ${circles.map(({ hole, x, y, radius }) => {
          const d = outline(hole.look, x, y, radius + Math.min(clearance, radius / 3));
          return html`
            <g class="hole" data-look=${hole.look}>
              <title>${nestName(hole)}: ${lookName(hole.look)}</title>
              <path class="halo" d=${d} />
              <path d=${d} />
            </g>
          `;
        })}
        ${children}
      </svg>
      ${
        !maySeePhotos() &&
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
  const groups = Object.keys(SIZES)
    .map((size) => [size, holes.filter((hole) => hole.beeType === size)])
    .filter(([, members]) => members.length > 0);
  const cell = (hole) => html`
    <li key=${hole.nestId}>
      <a
        class="marked-snip"
        href=${hrefOf(hole)}
        aria-label="${nestName(hole)}: ${lookName(hole.look)}"
      >
        <${Cutout} frame=${frame} hole=${hole} />
        ${
          hole.look !== "empty" &&
          html`
            <${Mark} look=${hole.look} />
          `
        }
        <span class="snip-number">${hole.nestIndex}</span>
      </a>
    </li>
  `;
  return html`
    <div class=${classes("snip-grid", compact && "compact")}>
      ${groups.map(
        ([size, members]) => html`
          <div key=${size}>
            <h3>
              ${sizeName(size)}${" "}
              <span class="hint">${sizeHint(size)}</span>
            </h3>
            <ul>
              ${members.toSorted((first, second) => first.nestIndex - second.nestIndex).map(cell)}
            </ul>
          </div>
        `,
      )}
    </div>
  `;
}
