/** A drawing that pinches, wheels, keys and buttons zoom. Places are in the drawing's own units. */
import { classes, html, useLayoutEffect, useRef, useState } from "../lib/html.js";
import { Button } from "./button.js";
import { t } from "./texts.js";

const STEP = 1.6;
const MAX_ZOOM = 24;
const WHEEL_PX_TO_DOUBLE = 350;
const TAP_SLOP_PX = 8;
const FINGER_PX = 22;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export const directionOf = (key) => ARROWS[key];

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** A view is `[left, top, width, height]`. One that is larger than the drawing is centred on it. */
function within([left, top, width, height], size) {
  const edge = (start, side, whole) =>
    side >= whole ? (whole - side) / 2 : clamp(start, 0, whole - side);
  return [edge(left, width, size.width), edge(top, height, size.height), width, height];
}

const zoomOf = (view, size) => Math.max(size.width / view[2], size.height / view[3]);

function zoomed(view, size, factor, { x, y } = middleOf(view)) {
  const [left, top, width, height] = view;
  const zoom = zoomOf(view, size);
  const by = zoom / clamp(zoom * factor, 1, MAX_ZOOM);
  return within([x - (x - left) * by, y - (y - top) * by, width * by, height * by], size);
}

const moved = ([left, top, ...sides], size, x, y) => within([left + x, top + y, ...sides], size);
const middleOf = ([left, top, width, height]) => ({ x: left + width / 2, y: top + height / 2 });

/** Where the fingers are on the screen, and how far apart. */
function grip(pointers) {
  const [first, second = first] = pointers.values();
  const spread = Math.hypot(first.x - second.x, first.y - second.y);
  return { x: (first.x + second.x) / 2, y: (first.y + second.y) / 2, spread };
}

/**
 * `size` has the drawing's `width` and `height`, and `start` is the first view.
 * `onTap({ x, y, reach })` also gets how far a finger may miss. With `onSweep(from, to)`, a drag
 * of one finger or the left button draws a box instead of moving the view. `follow` is a place to
 * keep in view. `onKey(event)` gives true for a key that it has used.
 */
export function Zoomable({ size, start, label, onTap, onSweep, onKey, follow, children }) {
  const [chosen, setView] = useState(null);
  const [box, setBox] = useState(null);
  const view = chosen ?? start;
  const svg = useRef();
  const gesture = useRef({ pointers: new Map() }).current;
  const change = (next) => setView((old) => next(old ?? start));
  const zoomBy = (factor, at) => change((old) => zoomed(old, size, factor, at));
  const toDrawing = ({ x, y }) =>
    new DOMPoint(x, y).matrixTransform(svg.current.getScreenCTM().inverse());
  const scale = () => svg.current.getScreenCTM().a;
  const isWhole = zoomOf(view, size) < 1.001;

  // Styles need it to keep text at one size. In a dialog, it is known only once that has opened.
  const tellScale = () => svg.current?.style.setProperty("--scale", scale());
  useLayoutEffect(tellScale);
  useLayoutEffect(() => {
    const resizing = new ResizeObserver(tellScale);
    resizing.observe(svg.current.parentElement);
    return () => resizing.disconnect();
  }, []);
  useLayoutEffect(() => {
    if (!follow) return;
    const { x, y } = middleOf(view);
    const beyond = (offset, side) => offset - clamp(offset, -0.4 * side, 0.4 * side);
    change((old) => moved(old, size, beyond(follow.x - x, old[2]), beyond(follow.y - y, old[3])));
  }, [follow?.x, follow?.y]);

  function press(event) {
    const at = { x: event.clientX, y: event.clientY };
    svg.current.setPointerCapture(event.pointerId);
    gesture.pointers.set(event.pointerId, at);
    gesture.kind = gesture.pointers.size > 1 || event.button !== 0 ? "move" : "tap";
    gesture.from = at;
    setBox(null);
  }
  function drag({ pointerId, clientX: x, clientY: y, shiftKey }) {
    if (!gesture.pointers.has(pointerId)) return;
    const before = grip(gesture.pointers);
    const now = grip(gesture.pointers.set(pointerId, { x, y }));
    const isDrag = Math.hypot(x - gesture.from.x, y - gesture.from.y) > TAP_SLOP_PX;
    if (gesture.kind === "tap" && isDrag) gesture.kind = onSweep && !shiftKey ? "sweep" : "move";
    if (gesture.kind === "sweep") setBox([toDrawing(gesture.from), toDrawing(now)]);
    if (gesture.kind !== "move") return;
    const [held, under] = [toDrawing(before), toDrawing(now)];
    const factor = before.spread ? now.spread / before.spread : 1;
    change((old) =>
      moved(zoomed(old, size, factor, held), size, held.x - under.x, held.y - under.y),
    );
  }
  function lift({ type, pointerId, clientX, clientY }) {
    if (!gesture.pointers.delete(pointerId)) return;
    setBox(null);
    if (type === "pointercancel") gesture.kind = "move";
    if (gesture.kind === "sweep")
      onSweep(toDrawing(gesture.from), toDrawing({ x: clientX, y: clientY }));
  }
  // On the click and not on the lift, or the click would hit whatever the tap has opened.
  function click({ clientX, clientY }) {
    const { x, y } = toDrawing({ x: clientX, y: clientY });
    if (gesture.kind === "tap") onTap({ x, y, reach: FINGER_PX / scale() });
  }
  // Once all is in view, the wheel scrolls the page again.
  function wheel(event) {
    if (isWhole && event.deltaY >= 0 && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 3 : 1);
    zoomBy(2 ** (-pixels / WHEEL_PX_TO_DOUBLE), toDrawing({ x: event.clientX, y: event.clientY }));
  }
  function key(event) {
    if (onKey?.(event)) return event.preventDefault();
    const factor = { "+": STEP, "=": STEP, "-": 1 / STEP }[event.key];
    const [across, down] = directionOf(event.key) ?? [];
    if (event.ctrlKey || event.metaKey || (!factor && across === undefined)) return;
    event.preventDefault();
    if (factor) zoomBy(factor, follow);
    else change((old) => moved(old, size, (across * old[2]) / 5, (down * old[3]) / 5));
  }
  const zoomButton = (icon, text, factor, isAtEnd) => html`
    <${Button}
      icon=${icon}
      label=${text}
      aria-disabled=${isAtEnd}
      onClick=${() => zoomBy(factor)}
    />
  `;
  return html`
    <svg
      ref=${svg}
      class=${classes("zoomable", (onSweep || view[2] < 0.99 * start[2]) && "holds-touch")}
      viewBox=${view.join(" ")}
      role=${onKey ? "application" : "img"}
      tabindex="0"
      aria-label=${label}
      onPointerDown=${press}
      onPointerMove=${drag}
      onPointerUp=${lift}
      onPointerCancel=${lift}
      onClick=${click}
      onWheel=${wheel}
      onKeyDown=${key}
      ontouchmove=${(event) => event.touches.length > 1 && event.cancelable && event.preventDefault()}
    >
      ${children}
      ${
        box &&
        html`
          <path class="sweep" d="M${box[0].x} ${box[0].y}H${box[1].x}V${box[1].y}H${box[0].x}z" />
        `
      }
    </svg>
    <div class="zoom-buttons">
      ${zoomButton("zoomOut", t("zoomOut"), 1 / STEP, isWhole)}
      ${zoomButton("zoomIn", t("zoomIn"), STEP, zoomOf(view, size) > MAX_ZOOM - 0.001)}
    </div>
  `;
}
