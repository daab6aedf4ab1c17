import { useData } from "../lib/data.js";
import { html } from "../lib/html.js";
import { loadStyle } from "../lib/styles.js";
import { Loaded } from "../ui/states.js";

async function loadPanel() {
  const [panel] = await Promise.all([
    import("../views/notebook/panel.js"),
    loadStyle("views/notebook/style.css"),
  ]);
  return panel;
}

/** The notebook's notes on a `moduleId`, or on a `nestId` or `captureId` of it. */
export function Notes(subject) {
  const panel = useData(loadPanel);
  return html`
    <${Loaded} of=${panel}>
      ${({ NotesPanel }) => html`
        <${NotesPanel} ...${subject} />
      `}
    <//>
  `;
}
