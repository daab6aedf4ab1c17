import { api, formData } from "../lib/api.js";
import { classes, html, useEffect, useRef, useState } from "../lib/html.js";
import { isAdmin, station } from "../lib/session.js";
import { Button } from "../ui/button.js";
import { Notice, Progress } from "../ui/layout.js";
import { Empty, Locked } from "../ui/states.js";
import { toast } from "../ui/toast.js";
import { t } from "./texts.js";

/** Sends one photo after the other, so that a Pi is never flooded. One failure stops no other. */
async function sendPhotos(files, target, onProgress) {
  const outcome = { captures: [], stored: 0, failures: [] };
  for (const [index, file] of files.entries()) {
    onProgress({ number: index + 1, total: files.length });
    try {
      const { capture, stored } = await api.post(
        "/api/captures",
        formData({ ...target, image: file }),
      );
      outcome.captures.push(capture);
      outcome.stored += stored;
    } catch (error) {
      outcome.failures.push(`${file.name}: ${error.message}`);
    }
  }
  return outcome;
}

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

/**
 * `target` is `{ module }` or `{ name }`. `onAdded` gets the last capture, if all went well.
 * A station's first hotel can be added from a trusted network without a login.
 */
export function PhotoDrop({ target, isFirst, onAdded }) {
  const isAllowed = isAdmin() || (isFirst && station.value.trusted);
  const [progress, setProgress] = useState(null);
  const [failures, setFailures] = useState([]);

  async function add(files) {
    if (progress || !files.length || !isAllowed) return;
    const { captures, stored, failures } = await sendPhotos(files, target, setProgress);
    setProgress(null);
    setFailures(failures);
    if (captures.length) toast(stored ? t("drop.added", { count: stored }) : t("drop.known"));
    if (!failures.length) onAdded(captures.at(-1));
    // The first photo of a station replaces the page that would have listed them.
    else if (isFirst && captures.length) toast(failures.join("\n"), "bad");
  }
  const isHovering = useDropAnywhere(add);

  if (!isAllowed)
    return html`
      <${Locked} />
    `;
  const buttons = html`
    <${FileButton} kind="primary" icon="image" multiple onFiles=${add}>${t("drop.choose")}<//>
    <${FileButton} kind="touch-only" icon="camera" capture="environment" onFiles=${add}>
      ${t("drop.take")}
    <//>
  `;
  return html`
    <div class="stack tight">
      <div class=${classes("drop", isHovering && "hovering")}>
        ${
          progress
            ? html`
                <div class="empty" role="status">
                  <p class="empty-title">${t("drop.progress", progress)}</p>
                  <${Progress}
                    label=${t("drop.progress", progress)}
                    value=${(progress.number - 0.5) / progress.total}
                  />
                </div>
              `
            : html`
                <${Empty} icon="upload" title=${t("drop.title")} text=${t("drop.text")}>
                  ${buttons}
                <//>
              `
        }
      </div>
      ${failures.map(
        (failure) => html`
          <${Notice} tone="bad">${failure}<//>
        `,
      )}
    </div>
  `;
}

function FileButton({ kind, icon, onFiles, children, ...attributes }) {
  const input = useRef();
  function pick() {
    onFiles([...input.current.files]);
    input.current.value = "";
  }
  return html`
    <${Button} kind=${kind} icon=${icon} onClick=${() => input.current.click()}>${children}<//>
    <input
      type="file"
      accept="image/jpeg,image/png,image/webp"
      hidden
      ref=${input}
      onChange=${pick}
      ...${attributes}
    />
  `;
}
