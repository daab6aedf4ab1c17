import { useData } from "../../lib/data.js";
import { daysAgo } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { go, link } from "../../lib/router.js";
import { isAdmin, viewer } from "../../lib/session.js";
import { BinLink } from "../../shared/bin-link.js";
import { photoUrl } from "../../shared/frames.js";
import { useHotels, useQuestions, useWaiting } from "../../shared/hotels.js";
import { occupancy } from "../../shared/nests.js";
import { Welcome } from "../../shared/welcome.js";
import { Button } from "../../ui/button.js";
import { openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Icon } from "../../ui/icon.js";
import { Badge, Card, List, Page, Tabs } from "../../ui/layout.js";
import { Search } from "../../ui/search.js";
import { Empty, Loaded } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { addHotel } from "../add/choice.js";
import { useReviews } from "../hotel/review/offer.js";
import { Queue } from "./queue.js";
import { t } from "./texts.js";

const SEARCH_FROM = 6;

export function Overview({ part, query }) {
  const [listing, waiting] = [useHotels(), useWaiting()];
  const reviews = useReviews();
  const { questions } = useQuestions();
  const count = questions.length + (waiting.data?.length ?? 0) + (reviews.data?.total ?? 0);
  const tabs = [
    { key: "list", label: t("tab.list"), href: link(["hotels"]) },
    { key: "review", label: t("tab.review"), href: link(["hotels", "review"]), count },
  ];
  const actions = html`
    ${
      (listing.data?.mayAddPhotos || !viewer()) &&
      html`
        <${Button} kind="primary" icon="camera" href=${link(["add"])}>${t("addPhotos")}<//>
      `
    }
    ${
      isAdmin() &&
      html`
        <${Button} icon="plus" onClick=${askForHotel}>${t("new")}<//>
      `
    }
  `;
  const draw = ({ hotels }) => {
    if (part === "review")
      return html`
        <${Queue} hotels=${hotels} waiting=${waiting} questions=${questions} />
      `;
    return html`
      <${hotels.length ? HotelList : Welcome} hotels=${hotels} query=${query} />
    `;
  };
  return html`
    <${Page} title=${t("title")} actions=${actions}>
      <${Tabs} label=${t("title")} tabs=${tabs} current=${part} />
      <${Loaded} of=${listing}>${draw}<//>
      <${BinLink} />
    <//>
  `;
}

function askForHotel() {
  openForm({
    title: t("new"),
    submit: common("add"),
    fields: html`
      <${Field}
        name="name"
        label=${common("name")}
        hint=${t("nameHint")}
        maxlength="100"
        required
        autofocus
      />
    `,
    onSubmit: async ({ name }) => go(link(["hotel", await addHotel(name)])),
  });
}

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function HotelList({ hotels, query }) {
  const seasons = useData("/api/seasons", { on: NEST_EVENTS }).data?.modules;
  const wanted = plain(query.q ?? "").split(" ");
  const shown = hotels.filter(({ name }) => wanted.every((word) => plain(name).includes(word)));
  const row = (hotel) => html`
    <${Row}
      key=${hotel.id}
      hotel=${hotel}
      isCounted=${Boolean(seasons)}
      totals=${seasons?.find(({ moduleId }) => moduleId === hotel.id)?.totals}
    />
  `;
  return html`
    ${
      (hotels.length >= SEARCH_FROM || query.q) &&
      html`
        <${Search} query=${query} />
      `
    }
    <${Card}>
      <${List}
        class="hotel-list"
        items=${shown}
        line=${row}
        empty=${html`
          <${Empty} icon="search" title=${t("noMatch")} />
        `}
      />
    <//>
  `;
}

function Row({ hotel, totals, isCounted }) {
  const { id, name, lastGoodPhoto, lastPhotoAt, isDue } = hotel;
  const picture = lastGoodPhoto
    ? html`
        <img class="tile" src=${photoUrl(lastGoodPhoto.filename, 160)} alt="" loading="lazy" />
      `
    : html`
        <span class="tile"><${Icon} name="hotel" /></span>
      `;
  return html`
    <li>
      <a class="item" href=${link(["hotel", id])}>
        ${picture}
        <span class="item-text">
          <strong>${name}</strong>
          <span class="hint">
            ${occupancy(totals) ?? (isCounted && lastPhotoAt && t("noHoles"))}
          </span>
          <span class="hint row">
            ${lastPhotoAt ? t("lastPhoto", { when: daysAgo(lastPhotoAt) }) : t("noPhoto")}
            ${
              isDue &&
              html`
                <${Badge} tone="warn">${t("due")}<//>
              `
            }
          </span>
        </span>
        <${Icon} name="right" />
      </a>
    </li>
  `;
}
