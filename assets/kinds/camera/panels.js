import { html } from "../../lib/html.js";
import { loadStyle } from "../../lib/styles.js";
import { CameraHealth } from "./health.js";

await loadStyle("kinds/camera/style.css");

export default function CameraPanels({ device }) {
  return (
    device.reports &&
    html`
      <${CameraHealth} id=${device.id} />
    `
  );
}
