/** Pages of photos with a lightbox. The page and the open photo are part of the address. */
import { api, url } from "../lib/api.js";
import { useData } from "../lib/data.js";
import { dotted, fromWallClock, isoMinute } from "../lib/format.js";
import { html, useMemo, useState } from "../lib/html.js";
import { PHOTO_EVENTS } from "../lib/live.js";
import { linkWith, setQuery } from "../lib/router.js";
import { isAdmin, mayEdit, me, viewer } from "../lib/session.js";
import { Button } from "../ui/button.js";
import { askFirst, Dialog, openForm } from "../ui/dialog.js";
import { Field } from "../ui/form.js";
import { Icon } from "../ui/icon.js";
import { Pager } from "../ui/layout.js";
import { Empty, Loaded } from "../ui/states.js";
import { t as common } from "../ui/texts.js";
import { authorName } from "./authors.js";
import { BinLink } from "./bin-link.js";
import { photoUrl, takenText } from "./frames.js";
import { Notes } from "./notes.js";
import { t } from "./texts.js";

const PAGE_SIZE = 24;

/** One hotel's photos go by the time taken, and those of all hotels by their arrival. */
async function readPage(moduleId, page) {
  const query = { limit: PAGE_SIZE, offset: (page - 1) * PAGE_SIZE };
  if (moduleId) {
    const listing = await api.get(url`/api/modules/${moduleId}/captures`, query);
    return {
      total: listing.total,
      photos: listing.captures.map((photo) => ({
        ...photo,
        isOwn: listing.own.includes(photo.id),
        isHolesOnly: !viewer() && listing.private.includes(photo.id),
      })),
    };
  }
  const { images, total } = await api.get("/api/images", query);
  const photos = images.map(({ module_id, filename, uploaded_at }) => ({
    moduleId: module_id,
    filename,
    takenAt: uploaded_at,
    datedBy: "arrival",
  }));
  return { total, photos };
}

export function Gallery({ moduleId, hotels, query }) {
  const page = Math.max(1, Number.parseInt(query.page, 10) || 1);
  const listing = useData(() => readPage(moduleId, page), {
    deps: [moduleId, page],
    on: PHOTO_EVENTS,
  });
  const hotelOf = (photo) => hotels.find((hotel) => hotel.id === photo.moduleId)?.label;

  const draw = ({ photos, total }) => {
    if (!total)
      return html`
        <${Empty} icon="image" title=${t("gallery.empty")} />
      `;
    const index = photos.findIndex((photo) => photo.filename === query.open);
    const tile = (photo) => html`
      <li key=${photo.filename}>
        <a href=${linkWith({ open: photo.filename })}>
          <${Photo} photo=${photo} width=${320} alt="" />
          <span>${takenText(photo)}</span>
          ${
            photo.isHolesOnly &&
            html`
              <span class="hint">${t("privatePhoto")}</span>
            `
          }
          ${
            !moduleId &&
            html`
              <span class="hint">${hotelOf(photo)}</span>
            `
          }
        </a>
      </li>
    `;
    return html`
      <div class="stack">
        <ul class="gallery">
          ${photos.map(tile)}
        </ul>
        <${Pager}
          page=${page}
          pages=${Math.ceil(total / PAGE_SIZE)}
          hrefOf=${(page) => linkWith({ page })}
        />
        ${
          index >= 0 &&
          html`
            <${Lightbox} photos=${photos} index=${index} hotel=${hotelOf(photos[index])} />
          `
        }
      </div>
    `;
  };
  return html`
    <${Loaded} of=${listing}>${draw}<//>
    <${BinLink} />
  `;
}

function Photo({ photo, width, alt }) {
  const [failed, setFailed] = useState(null);
  // Its address changes only with a new listing, in which a deleted photo no longer is.
  const source = useMemo(() => photoUrl(photo.filename, width), [photo, width]);
  const isGone = failed === source || (photo.file ?? "stored") !== "stored";
  if (isGone)
    return html`
      <span class="photo"><${Icon} name="image" /></span>
    `;
  return html`
    <img class="photo" src=${source} alt=${alt} loading="lazy" onError=${() => setFailed(source)} />
  `;
}

function Lightbox({ photos, index, hotel }) {
  const photo = photos[index];
  const time = takenText(photo);
  const step = (by) => photos[index + by] && setQuery({ open: photos[index + by].filename });
  const onKey = ({ key }) =>
    key.startsWith("Arrow") && step(key === "ArrowLeft" || key === "ArrowUp" ? -1 : 1);
  const stepper = (by, icon, label) => html`
    <${Button}
      icon=${icon}
      label=${label}
      aria-disabled=${!photos[index + by]}
      onClick=${() => step(by)}
    />
  `;
  return html`
    <${Dialog}
      size="lightbox"
      title=${time}
      subtitle=${dotted(hotel, photo.isHolesOnly && t("privatePhoto"), photo.sentName, photo.addedBy && t("addedBy", { author: authorName(photo.addedBy) }))}
      onClose=${() => setQuery({ open: null })}
      onKeyDown=${onKey}
    >
      <div class="stack">
        <${Photo} photo=${photo} width=${1280} alt=${t("gallery.photo", { time })} />
        <div class="row spread">
          <div class="row">
            ${stepper(-1, "left", common("previous"))}${stepper(1, "right", common("next"))}
          </div>
          <div class="row">
            <${Button}
              icon="download"
              label=${viewer() ? t("gallery.original") : t("gallery.copy")}
              href=${photoUrl(photo.filename)}
              download
            />
            ${
              mayEdit() &&
              photo.id !== undefined &&
              html`
                <${Button}
                  icon="edit"
                  label=${t("gallery.refile")}
                  onClick=${() => refile(photo)}
                />
              `
            }
            ${
              isAdmin() &&
              html`
                <${Button}
                  icon="clock"
                  label=${t("gallery.redate")}
                  onClick=${() => redate(photo)}
                />
              `
            }
            ${
              (isAdmin() || photo.isOwn) &&
              html`
                <${Button}
                  kind="danger"
                  icon="trash"
                  label=${common("delete")}
                  onClick=${() => remove(photo)}
                />
              `
            }
          </div>
        </div>
        ${
          photo.id !== undefined &&
          me().canReadNotebook &&
          html`
            <details onKeyDown=${(event) => event.stopPropagation()}>
              <summary>${t("notes")}</summary>
              <${Notes} key=${photo.id} moduleId=${photo.moduleId} captureId=${photo.id} />
            </details>
          `
        }
      </div>
    <//>
  `;
}

async function refile({ moduleId, id }) {
  const { askWhatItShows } = await import("../views/hotel/parts/questions.js");
  askWhatItShows(moduleId, id, () => setQuery({ open: null }));
}

function redate(photo) {
  openForm({
    title: t("gallery.redate"),
    fields: html`
      <${Field}
        name="at"
        type="datetime-local"
        label=${t("gallery.takenAt")}
        initial=${isoMinute(photo.takenAt)}
        required
      />
    `,
    onSubmit: ({ at }) =>
      api.patch(url`/api/images/${photo.filename}`, { takenAt: fromWallClock(at).toISOString() }),
  });
}

function remove(photo) {
  askFirst({
    title: t("gallery.delete"),
    text: t("gallery.deleteText"),
    async action() {
      await api.post("/api/bin", { filename: photo.filename });
      setQuery({ open: null });
    },
  });
}
