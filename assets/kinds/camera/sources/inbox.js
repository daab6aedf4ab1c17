import { useData } from "../../../lib/data.js";
import { html } from "../../../lib/html.js";
import { useSubjects } from "../../../shared/devices.js";
import { Copyable } from "../../../ui/copyable.js";
import { Card, Item, List } from "../../../ui/layout.js";
import { Loaded } from "../../../ui/states.js";
import { Step } from "../../steps.js";
import { t } from "./texts.js";

const useInboxes = () => useData("/api/inboxes", { everyS: 15 });

export default function InboxGuide() {
  const hotels = useSubjects().data;
  const draw = ({ dataFolder, inboxes }) => html`
    <ol class="steps">
      <${Step} title=${t("inbox.folder")} text=${t("inbox.folderText")}>
        ${inboxes.map(
          (inbox) => html`
            <${Folder}
              label=${hotels?.find(({ id }) => id === inbox.moduleId)?.label}
              dataFolder=${dataFolder}
              ...${inbox}
            />
          `,
        )}
        <${Copyable} label=${t("inbox.new")} text="${dataFolder}/inbox/${t("inbox.example")}" />
      <//>
      <${Step} title=${t("inbox.fill")} text=${t("inbox.fillText")} />
    </ol>
  `;
  return html`
    <${Loaded} of=${useInboxes()}>${draw}<//>
  `;
}

export function InboxCard({ hotel }) {
  const { dataFolder, inboxes } = useInboxes().data ?? {};
  const inbox = inboxes?.find(({ moduleId }) => moduleId === hotel.id);
  return (
    inbox &&
    html`
      <${Card} class="stack" title=${t("inbox")} hint=${t("inbox.hint")}>
        <${Folder} label=${t("inbox.path")} dataFolder=${dataFolder} ...${inbox} />
      <//>
    `
  );
}

function Folder({ label, dataFolder, folder, waiting, left }) {
  const line = ({ name, problem }) => html`
    <${Item} icon="alert" tone="warn" title=${name} detail=${problem} />
  `;
  return html`
    <${Copyable} label=${label} text="${dataFolder}/${folder}" />
    ${
      waiting > 0 &&
      html`
        <p class="hint">${t("inbox.waiting", { count: waiting })}</p>
      `
    }
    <${List} items=${left} line=${line} />
  `;
}
