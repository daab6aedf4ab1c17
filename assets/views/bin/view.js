// @ts-check
/** Deleted photos and hotels, to bring back or to remove for good. */
import { rooted } from "../../lib/address.js";
import { api, endpoint } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { bytes, day, dayAndTime, dotted } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { link, linkWith } from "../../lib/router.js";
import { isAdmin, mayEdit } from "../../lib/session.js";
import { BIN_EVENTS } from "../../shared/bin-link.js";
import { useHotels } from "../../shared/hotels.js";
import { Button } from "../../ui/button.js";
import { askFirst } from "../../ui/dialog.js";
import { Icon } from "../../ui/icon.js";
import { Card, List, Page, Pager } from "../../ui/layout.js";
import { Empty, Loaded, Locked } from "../../ui/states.js";
import { toast } from "../../ui/toast.js";
import { t } from "./texts.js";

const PAGE_SIZE = 24;

/** @param {{ query: Record<string, string> }} props */
export default function Bin({ query }) {
  const page = Math.max(1, Number.parseInt(query.page, 10) || 1);
  const read = () => api.get("/api/bin", { limit: PAGE_SIZE, offset: (page - 1) * PAGE_SIZE });
  const listing = useData(mayEdit() ? read : null, { deps: [page], on: BIN_EVENTS });
  const hotels = useHotels().data?.hotels ?? [];

  const line = (/** @type {Schema<"BinEntry">} */ entry) => html`
    <${Entry}
      key=${entry.id}
      entry=${entry}
      hotel=${hotels.find(({ id }) => id === entry.moduleId)?.name}
    />
  `;
  const empty = html`
    <${Empty} icon="trash" title=${t("empty")} />
  `;
  const draw = (/** @type {Schema<"BinPage">} */ { entries, total }) => html`
    <${Card}><${List} class="bin" items=${entries} line=${line} empty=${empty} /><//>
    <${Pager}
      page=${page}
      pages=${Math.max(page, Math.ceil(total / PAGE_SIZE))}
      hrefOf=${(/** @type {number} */ page) => linkWith({ page })}
    />
  `;
  const emptyAll = () => askToPurge(t("emptyTitle"), () => api.delete("/api/bin"));
  const actions =
    isAdmin() &&
    Boolean(listing.data?.total) &&
    html`
      <${Button} kind="danger" icon="trash" onClick=${emptyAll}>${t("emptyAll")}<//>
    `;
  return html`
    <${Page}
      title=${t("title")}
      subtitle=${t("about")}
      back=${{ href: link(["hotels"]), label: t("hotels") }}
      actions=${actions}
    >
      <${mayEdit() ? Loaded : Locked} of=${listing} text=${t("locked")}>${draw}<//>
    <//>
  `;
}

/**
 * @param {string} title
 * @param {() => Promise<unknown>} action
 */
const askToPurge = (title, action) =>
  askFirst({ title, text: t("purgeText"), submit: t("purge"), action });

/** @param {{ entry: Schema<"BinEntry">, hotel?: string }} props */
function Entry({ entry, hotel }) {
  const [hasPicture, setHasPicture] = useState(entry.sizeBytes > 0);
  const [ids, isHotel] = [{ entry_id: entry.id }, entry.kind === "hotel"];

  async function restore() {
    const { name } = await api.post(endpoint("/api/bin/{entry_id}/restore", ids));
    toast(t(name === entry.name ? "restored" : "renamed", { name }));
  }
  const purge = () =>
    askToPurge(t("purgeTitle", { name: entry.name }), () =>
      api.delete(endpoint("/api/bin/{entry_id}", ids)),
    );
  const what = isHotel ? [t("hotel", { count: entry.photos })] : [hotel, dayAndTime(entry.takenAt)];
  const picture = endpoint("/api/bin/{entry_id}/image", ids);
  return html`
    <li class="item">
      ${
        hasPicture
          ? html`
              <img
                class="tile"
                src=${rooted(picture)}
                alt=""
                loading="lazy"
                onError=${() => setHasPicture(false)}
              />
            `
          : html`
              <span class="tile"><${Icon} name=${isHotel ? "hotel" : "image"} /></span>
            `
      }
      <span class="item-text">
        <strong>${entry.name}</strong>
        <span class="hint">${dotted(...what, entry.sizeBytes > 0 && bytes(entry.sizeBytes))}</span>
        <span class="hint">
          ${t("kept", { deleted: day(entry.deletedAt), until: day(entry.keptUntil) })}
        </span>
      </span>
      <span class="row">
        <${Button} kind="small primary" icon="undo" onClick=${restore}>${t("restore")}<//>
        ${
          isAdmin() &&
          html`
            <${Button} kind="small danger" onClick=${purge}>${t("purge")}<//>
          `
        }
      </span>
    </li>
  `;
}
