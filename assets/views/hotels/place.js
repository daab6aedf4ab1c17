/** Placing a hotel: by its town, on the map, by a photo, or by its coordinates. */
import { api, formData, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { dotted } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { language } from "../../lib/i18n.js";
import { link } from "../../lib/router.js";
import { FileButton } from "../../shared/photo-drop.js";
import { placeText, rounded } from "../../shared/places.js";
import { Button } from "../../ui/button.js";
import { askFirst, Dialog, openDialog, openForm } from "../../ui/dialog.js";
import { Field, Form } from "../../ui/form.js";
import { Card, Item, List, Notice } from "../../ui/layout.js";
import { t as common } from "../../ui/texts.js";
import { toast } from "../../ui/toast.js";
import { LocationFields, locationOf } from "../devices/location-fields.js";
import { t } from "./texts.js";

export function Place({ hotel }) {
  const [note, setNote] = useState(null);
  const sites = useData("/api/sites").data?.sites ?? [];
  async function change(changes) {
    await api.patch(url`/api/hotels/${hotel.id}`, changes);
    setNote(null);
    toast(common("saved"));
  }
  const place = (location) => change({ location: location && rounded(location) });

  async function readPhoto(image) {
    setNote(t("place.reading"));
    const { position } = await api.post("/api/photo-position", formData({ image }));
    setNote(position ? null : t("place.notInPhoto"));
    if (!position) return;
    askFirst({
      title: t("place.fromPhotoTitle"),
      text: t("place.fromPhotoText", { place: placeText(position) }),
      submit: t("place.use"),
      kind: "primary",
      action: () => place(position),
    });
  }
  const fromPhoto = ([file]) => file && readPhoto(file).catch((error) => setNote(error.message));
  const searchTown = () =>
    openDialog(
      (close) => html`
        <${TownSearch} onPick=${place} close=${close} />
      `,
    );
  const typeIn = () =>
    openForm({
      title: t("place.coordinates"),
      fields: html`
        <${LocationFields} location=${hotel.location} />
      `,
      onSubmit: (values) => place(locationOf(values)),
    });
  const chooseSite = ({ target }) =>
    change({ siteId: Number(target.value) || null }).catch((error) => setNote(error.message));

  return html`
    <${Card} class="stack" title=${t("place")} hint=${t("place.hint")}>
      <p><strong>${placeText(hotel.location) ?? t("place.none")}</strong></p>
      <div class="row">
        <${Button} icon="search" onClick=${searchTown}>${t("place.town")}<//>
        <${Button}
          icon="pin"
          href=${link(["map"], { place: hotel.id, at: hotel.id, from: "hotel" })}
        >
          ${t("place.map")}
        <//>
        <${FileButton} icon="image" onFiles=${fromPhoto}>${t("place.photo")}<//>
        <${Button} icon="edit" onClick=${typeIn}>${t("place.coordinates")}<//>
      </div>
      ${
        note &&
        html`
          <div role="status"><${Notice}>${note}<//></div>
        `
      }
      ${
        sites.length > 0 &&
        html`
          <${Field}
            label=${t("site")}
            hint=${t("site.hint")}
            options=${[["", t("site.none")], ...sites.map((site) => [site.id, site.name])]}
            initial=${hotel.siteId}
            onChange=${chooseSite}
          />
        `
      }
    <//>
  `;
}

function TownSearch({ onPick, close }) {
  const [towns, setTowns] = useState(null);
  async function search({ name }) {
    setTowns(null);
    const found = await api.get("/api/towns", { name, language: language.value }).catch((error) => {
      if (error.status !== 503) throw error;
      throw new Error(error.body?.offline ? t("town.offline") : t("town.unreachable"));
    });
    setTowns(found.towns);
  }
  const line = ({ name, region, location }) => html`
    <${Item} title=${name} detail=${dotted(region, placeText(location))}>
      <${Button} kind="small" onClick=${() => onPick(location).then(close)}>${t("town.choose")}<//>
    <//>
  `;
  return html`
    <${Dialog} title=${t("place.town")} onClose=${close}>
      <${Form} onSubmit=${search} submit=${common("search")}>
        <${Field}
          type="search"
          name="name"
          label=${t("town.name")}
          hint=${t("town.hint")}
          minlength="2"
          maxlength="100"
          required
          autofocus
        />
      <//>
      <div role="status">
        ${
          towns?.length === 0 &&
          html`
            <${Notice}>${t("town.none")}<//>
          `
        }
        ${
          towns?.length > 0 &&
          html`
            <${List} class="towns" items=${towns} line=${line} />
          `
        }
      </div>
    <//>
  `;
}
