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
    const own = sources.filter((source) => [source.deviceId, source.moduleId].includes(device.id));
    const hotel = { id: device.hotelId };
    return html`
      ${own.map(
        (source) => html`
          <${SourceCard} key=${source.id} source=${source} />
        `,
      )}
      ${
        device.kind === "camera" &&
        html`
          <${CameraHealth} id=${device.id} />
        `
      }
      <${InboxCard} hotel=${hotel} />
      ${
        !own.length &&
        html`
          <${NoSource} hotel=${hotel} />
        `
      }
    `;
  };
  return html`
    <${Loaded} of=${all}>${draw}<//>
  `;
}
