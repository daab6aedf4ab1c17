import { html } from "../../../lib/html.js";
import { go, link } from "../../../lib/router.js";
import { SourceEditor } from "./editor.js";

export default function SourceGuide({ query }) {
  // The device's page says why a first photo has not come.
  const show = ({ deviceId, moduleId, lastPhotoAt }) =>
    go(link(lastPhotoAt ? ["hotel", moduleId] : ["devices", deviceId]));
  return html`
    <${SourceEditor} moduleId=${query.hotel} onSaved=${show} />
  `;
}
