import { api, url } from "../../../lib/api.js";
import { useData } from "../../../lib/data.js";
import { bytes, dayAndTime } from "../../../lib/format.js";
import { html } from "../../../lib/html.js";
import { Button } from "../../../ui/button.js";
import { askFirst } from "../../../ui/dialog.js";
import { Card, Item, List } from "../../../ui/layout.js";
import { t as common } from "../../../ui/texts.js";
import { t } from "./texts.js";

/** What a restore replaced takes up room until a SuperAdmin deletes it. */
export function SetAside() {
  const entries = useData("/api/disk/aside").data?.entries;
  if (!entries?.length) return null;
  const remove = (name) =>
    askFirst({
      title: t("aside.deleteTitle"),
      text: t("aside.deleteText"),
      action: () => api.delete(url`/api/disk/aside/${name}`),
    });
  const line = ({ name, at, bytes: size }) => html`
    <${Item} key=${name} icon="archive" title=${dayAndTime(at)} detail=${bytes(size)}>
      <${Button}
        kind="quiet"
        icon="trash"
        label="${common("delete")}: ${dayAndTime(at)}"
        onClick=${() => remove(name)}
      />
    <//>
  `;
  return html`
    <${Card} title=${t("aside.title")} hint=${t("aside.hint")}>
      <${List} items=${entries} line=${line} />
    <//>
  `;
}
