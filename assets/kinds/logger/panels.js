/** On a logger's page: its imports, each of which can be undone, and the way to the next one. */
import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { dayAndTime, dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { go, link } from "../../lib/router.js";
import { useHotels } from "../../shared/hotels.js";
import { Button } from "../../ui/button.js";
import { askFirst, Dialog, openDialog } from "../../ui/dialog.js";
import { Card, Item, List } from "../../ui/layout.js";
import { toast } from "../../ui/toast.js";
import ReadingsImport, { serveHotel } from "./guide.js";
import { t } from "./texts.js";

export default function Imports({ device }) {
  const { data } = useData(url`/api/import/readings?device=${device.id}`);
  const importMore = () =>
    openDialog(
      (close) => html`
        <${Dialog} title=${t("imports.more")} size="wide" onClose=${close}>
          <${ReadingsImport} device=${device} onDone=${close} />
        <//>
      `,
    );
  const action = html`
    <${Button} onClick=${importMore}>${t("imports.more")}<//>
  `;
  return html`
    <${Hotels} device=${device} />
    <${Card} title=${t("imports.title")} actions=${action}>
      <ul class="list">
        ${data?.imports.map(
          (past) => html`
            <${PastImport} ...${past} />
          `,
        )}
      </ul>
    <//>
  `;
}

function Hotels({ device }) {
  const hotels = useHotels().data?.hotels ?? [];
  if (hotels.length === 0) return null;
  const line = (hotel) => {
    const isServed = device.siteId != null && hotel.siteId === device.siteId;
    return html`
      <${Item} key=${hotel.id} title=${hotel.name} detail=${isServed && t("hotels.served")}>
        ${
          isServed
            ? html`
                <${Button} kind="small" href=${link(["hotels", hotel.id])}>${t("hotels.open")}<//>
              `
            : html`
                <${Button} kind="small" onClick=${() => serveHotel(device, hotel)}>
                  ${t("hotels.serve")}
                <//>
              `
        }
      <//>
    `;
  };
  return html`
    <${Card} title=${t("hotels.title")} hint=${t("hotels.hint")}>
      <${List} items=${hotels} line=${line} />
    <//>
  `;
}

function PastImport({ id, fileName, importedAt, first, last, stored }) {
  async function undo() {
    const undone = await api.delete(url`/api/import/readings/${id}`);
    toast(t("imports.undone", { count: undone.removed }));
    if (undone.deviceRemoved) go(link(["devices"]));
  }
  const ask = () =>
    askFirst({
      title: t("imports.ask"),
      text: t("imports.warning", { count: stored }),
      submit: t("imports.undo"),
      action: undo,
    });
  const span = { count: stored, first: dayAndTime(first), last: dayAndTime(last) };
  return html`
    <${Item} title=${dotted(fileName, dayAndTime(importedAt))} detail=${t("imports.span", span)}>
      <${Button} kind="small" onClick=${ask}>${t("imports.undo")}<//>
    <//>
  `;
}
