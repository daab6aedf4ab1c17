/** What a camera sees, with the holes marked and a frame to crop it by. */
import { api } from "../../../lib/api.js";
import { html, useEffect, useRef, useState } from "../../../lib/html.js";
import { HoleMark, placeOfPointer, usualRadius } from "../../../shared/frames.js";
import { Button } from "../../../ui/button.js";
import { Checkbox, Field } from "../../../ui/form.js";
import { Notice } from "../../../ui/layout.js";
import { t } from "./texts.js";

const LIVE_PAUSE_MS = 1000;
const WHOLE = { left: 0, top: 0, right: 1, bottom: 1 };
const SMALLEST = 0.05;
// In radii: room for a hotel that sways, and for holes that were missed.
const MARGIN = 5;

const within = (value, low, high) => Math.min(high, Math.max(low, value));
const edgesOf = (crop) =>
  crop
    ? { left: crop.x, top: crop.y, right: crop.x + crop.width, bottom: crop.y + crop.height }
    : WHOLE;

function cropOf({ left, top, right, bottom }) {
  const [x, y] = [left, top].map((start) => within(start, 0, 1 - SMALLEST));
  const length = (start, end) => Math.max(SMALLEST, Math.min(end, 1) - start);
  return { x, y, width: length(x, right), height: length(y, bottom) };
}

function around({ holes, width, height }) {
  const ends = (axis, sign) => holes.map((hole) => hole[axis] + sign * MARGIN * hole.radius);
  return cropOf({
    left: Math.min(...ends("x", -1)) / width,
    top: Math.min(...ends("y", -1)) / height,
    right: Math.max(...ends("x", 1)) / width,
    bottom: Math.max(...ends("y", 1)) / height,
  });
}

export function Viewfinder({ path, camera, onCrop }) {
  const [result, setResult] = useState({});
  const { preview, error } = result;
  const [isLive, setLive] = useState(false);
  const latest = useRef();
  latest.current = camera;

  function look() {
    const { url } = latest.current;
    return api.post(path, latest.current).then(
      (preview) => setResult({ url, preview }),
      (error) => setResult((old) => ({ url, error, preview: old.url === url && old.preview })),
    );
  }
  function keepRefreshing({ target }) {
    setLive(target.checked);
    if (target.checked && camera.url && !preview) look();
  }
  // A half-typed address is another computer's, which must not be sent the password.
  // Nor is a refused login repeated, as cameras lock their account after a few.
  const isRefused = error?.body?.cause === "login_refused";
  const isRefreshing = isLive && preview && result.url === camera.url && !isRefused;
  useEffect(() => {
    if (!isRefreshing) return;
    const timer = setInterval(() => {
      if (document.hidden) return;
      clearInterval(timer);
      look();
    }, LIVE_PAUSE_MS);
    return () => clearInterval(timer);
  }, [isRefreshing, result]);

  return html`
    <div class="row">
      <${Button} icon="camera" disabled=${!camera.url} onClick=${look}>${t("look")}<//>
      <${Checkbox} label=${t("live")} onChange=${keepRefreshing} />
    </div>
    ${
      error &&
      html`
        <${Notice} tone="bad">${error.message}<//>
      `
    }
    ${
      preview &&
      html`
        <${Picture} preview=${preview} crop=${camera.crop} onCrop=${onCrop} />
        <${Verdict} ...${preview} />
        <${CropControls} preview=${preview} crop=${camera.crop} onCrop=${onCrop} />
      `
    }
  `;
}

function Picture({ preview: { image, width, height, holes }, crop, onCrop }) {
  const start = useRef();
  const place = (event) => {
    const { x, y } = placeOfPointer(event);
    return { x: x / width, y: y / height };
  };
  function press(event) {
    event.currentTarget.setPointerCapture(event.pointerId);
    start.current = place(event);
  }
  function drag(event) {
    if (!event.currentTarget.hasPointerCapture(event.pointerId)) return;
    const corners = [start.current, place(event)];
    const span = (axis) => corners.map((corner) => corner[axis]).sort((a, b) => a - b);
    const [[left, right], [top, bottom]] = [span("x"), span("y")];
    if (Math.min(right - left, bottom - top) >= SMALLEST)
      onCrop(cropOf({ left, top, right, bottom }));
  }
  const box = ({ left, top, right, bottom }) =>
    `M${left * width} ${top * height}H${right * width}V${bottom * height}H${left * width}Z`;
  const mark = (hole) => html`
    <${HoleMark} hole=${hole} look=${hole.state} />
  `;
  return html`
    <figure class="marked-photo viewfinder">
      <svg
        viewBox="0 0 ${width} ${height}"
        role="img"
        aria-label=${t("picture")}
        onPointerDown=${press}
        onPointerMove=${drag}
      >
        <image href=${image} width=${width} height=${height} preserveAspectRatio="none" />
        ${holes.map(mark)}
        <path class="cut-away" d=${box(WHOLE) + box(edgesOf(crop))} />
      </svg>
    </figure>
  `;
}

function Verdict({ holes, quality }) {
  const found = holes.length
    ? t("holes", { count: holes.length, pixels: Math.round(2 * usualRadius(holes)) })
    : t("noHoles");
  return html`
    <${Notice} tone=${holes.length && quality === "good" ? "good" : "warn"}>
      ${`${found} ${t.or(`quality.${quality}`, "")}`}
    <//>
  `;
}

function CropControls({ preview, crop, onCrop }) {
  const edges = edgesOf(crop);
  const slider = (edge) => html`
    <${Field}
      type="range"
      label=${t(`edge.${edge}`)}
      value=${Math.round(edges[edge] * 100)}
      onInput=${({ target }) => onCrop(cropOf({ ...edges, [edge]: target.value / 100 }))}
    />
  `;
  return html`
    <p class="hint">${t("cropText")}</p>
    <div class="row">
      <${Button}
        kind="small"
        disabled=${!preview.holes.length}
        onClick=${() => onCrop(around(preview))}
      >
        ${t("cropToHoles")}
      <//>
      <${Button} kind="small" disabled=${!crop} onClick=${() => onCrop(null)}>${t("whole")}<//>
    </div>
    <details>
      <summary>${t("edges")}</summary>
      <div class="grid fields">${Object.keys(WHOLE).map(slider)}</div>
    </details>
  `;
}
