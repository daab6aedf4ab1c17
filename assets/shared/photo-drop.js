import { classes, html, useEffect, useRef, useState } from "../lib/html.js";
import { go, link } from "../lib/router.js";
import { viewer } from "../lib/session.js";
import { createStore } from "../lib/store.js";
import { Button } from "../ui/button.js";
import { askToLogIn } from "../ui/login.js";
import { Empty, Loaded } from "../ui/states.js";
import { t as common } from "../ui/texts.js";
import { useHotels } from "./hotels.js";
import { t } from "./texts.js";

// Not every system knows these as images.
// JPEG comes first, or Safari on a Mac may turn a JPEG into HEIC.
const ACCEPTED = "image/jpeg,image/*,.heic,.heif,.hif,.avif,.mpo,.tif,.tiff";

/** What was picked on another page, for the page that adds photos. */
export const handedOn = createStore([]);

/** Calls `onDrop(files)` for a drop anywhere on the page, and tells whether one is hovering. */
function useDropAnywhere(onDrop) {
  const [isHovering, setHovering] = useState(false);
  useEffect(() => {
    const handle = (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      setHovering(event.type === "dragover");
      if (event.type === "drop") onDrop([...event.dataTransfer.files]);
    };
    const types = ["dragover", "dragleave", "drop"];
    for (const type of types) addEventListener(type, handle);
    return () => {
      for (const type of types) removeEventListener(type, handle);
    };
  });
  return isHovering;
}

/** `onPick` gets a list of `{ file, justTaken }`. With `compact`, it is its buttons alone. */
export function PhotoPicker({ onPick, compact }) {
  const pick = (justTaken) => (files) =>
    files.length && onPick(files.map((file) => ({ file, justTaken })));
  const isHovering = useDropAnywhere(pick(false));
  const buttons = html`
    <${FileButton} kind=${!compact && "primary"} icon="image" multiple onFiles=${pick(false)}>
      ${t("drop.choose")}
    <//>
    <${FileButton} kind="touch-only" icon="camera" capture="environment" onFiles=${pick(true)}>
      ${t("drop.take")}
    <//>
  `;
  if (compact)
    return html`
      <div class="row">${buttons}</div>
    `;
  const isTouched = matchMedia("(pointer: coarse)").matches;
  const [icon, title] = isTouched ? ["camera", t("drop.touch")] : ["upload", t("drop.title")];
  return html`
    <div class=${classes("drop", isHovering && "hovering")}>
      <${Empty} icon=${icon} title=${title} text=${t("drop.text")}>${buttons}<//>
    </div>
  `;
}

/** Leads to the page that adds photos, with those that were picked. `hotel` is optional. */
export function PhotoDrop({ hotel }) {
  function handOn(picked) {
    handedOn.set(picked);
    go(link(hotel ? ["add", hotel.id] : ["add"]));
  }
  const draw = ({ mayAddPhotos }) => html`
    <${mayAddPhotos ? PhotoPicker : EditorsOnly} onPick=${handOn} />
  `;
  return html`
    <${Loaded} of=${useHotels()}>${draw}<//>
  `;
}

export function EditorsOnly() {
  return html`
    <${Empty} icon="lock" title=${viewer() ? t("drop.editorsOnly") : t("drop.logIn")}>
      ${
        !viewer() &&
        html`
          <${Button} kind="primary" onClick=${askToLogIn}>${common("logIn")}<//>
        `
      }
    <//>
  `;
}

export function FileButton({ kind, icon, onFiles, children, ...attributes }) {
  const input = useRef();
  function pick() {
    onFiles([...input.current.files]);
    input.current.value = "";
  }
  return html`
    <${Button} kind=${kind} icon=${icon} onClick=${() => input.current.click()}>${children}<//>
    <input type="file" accept=${ACCEPTED} hidden ref=${input} onChange=${pick} ...${attributes} />
  `;
}
