import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { PHOTO_EVENTS } from "../../lib/live.js";
import { loadStyle } from "../../lib/styles.js";
import { Loaded } from "../../ui/states.js";
import { CameraHealth } from "./health.js";
import { InboxCard } from "./sources/inbox.js";
import { NoSource, SourceCard } from "./sources/panel.js";

await loadStyle("kinds/camera/style.css");

export default function CameraPanels({ device }) {
  const all = useData("/api/sources", { on: PHOTO_EVENTS, everyS: 10 });
  const draw = ({ sources }) => {
    const own = sources.filter(({ moduleId }) => moduleId === device.id);
    // Only a camera that calls in by itself has a network address, and heartbeats.
    const callsIn = device.reports && (!own.length || device.address);
    return html`
      ${own.map(
        (source) => html`
          <${SourceCard} key=${source.id} source=${source} />
        `,
      )}
      ${
        callsIn &&
        html`
          <${CameraHealth} id=${device.id} />
        `
      }
      <${InboxCard} hotel=${device} />
      ${
        !own.length &&
        html`
          <${NoSource} hotel=${device} />
        `
      }
    `;
  };
  return html`
    <${Loaded} of=${all}>${draw}<//>
  `;
}
