import { url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { html, useEffect, useState } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { go, link, setQuery } from "../../lib/router.js";
import { isAdmin, mayEdit, me, viewer } from "../../lib/session.js";
import { isHotel, useSubjects } from "../../shared/devices.js";
import { Gallery } from "../../shared/gallery.js";
import { HotelChips } from "../../shared/hotel-chips.js";
import { useQuestions } from "../../shared/hotels.js";
import { occupancy } from "../../shared/nests.js";
import { Notes } from "../../shared/notes.js";
import { PhotoDrop } from "../../shared/photo-drop.js";
import { Welcome } from "../../shared/welcome.js";
import { Button } from "../../ui/button.js";
import { Card, Page, Tabs } from "../../ui/layout.js";
import { Failed, Loaded } from "../../ui/states.js";
import { HotelLog } from "./log/list.js";
import { NestSheet } from "./nest-sheet.js";
import { Nests } from "./nests.js";
import { AnalysisNotice } from "./new-model.js";
import { Questions } from "./parts/questions.js";
import { ReviewOffer, useReviews } from "./review/offer.js";
import { Review } from "./review/sheet.js";
import { Season } from "./season.js";
import { t } from "./texts.js";

const TABS = {
  nests: Nests,
  season: Season,
  review: Review,
  photos: Photos,
  notes: HotelNotes,
  log: HotelLog,
};

const tabNames = () => Object.keys(TABS).filter((name) => name !== "notes" || me().canReadNotebook);

// More hotels than this are found sooner in their list.
const MAX_CHIPS = 5;

export default function HotelView({ path: [id, tab], query }) {
  const devices = useSubjects();
  const draw = (all) => {
    const hotels = all.filter(isHotel);
    if (!hotels.length)
      return html`
        <${Page} title=${t("title")} subtitle=${t("noHotel")}><${Welcome} /><//>
      `;
    if (!id && hotels.length > 1)
      return html`
        <${ToList} />
      `;
    const hotel = id ? hotels.find((one) => one.id === id) : hotels[0];
    if (!hotel)
      return html`
        <${Page} title=${t("title")}><${Failed} error=${{ status: 404 }} /><//>
      `;
    const shown = tabNames().includes(tab) ? tab : "nests";
    return html`
      <${Hotel} hotel=${hotel} devices=${all} tab=${shown} query=${query} />
    `;
  };
  return html`
    <${Loaded} of=${devices}>${draw}<//>
  `;
}

function ToList() {
  useEffect(() => go(link(["hotels"]), { replace: true }), []);
  return null;
}

function Hotel({ hotel, devices, tab, query }) {
  const season = useData(url`/api/modules/${hotel.id}/season`, { on: NEST_EVENTS });
  const reviews = useReviews(hotel.id);
  const { questions } = useQuestions(hotel.id);
  const [showsPast, setShowsPast] = useState(false);
  const tabs = tabNames().map((key) => ({
    key,
    label: t(`tab.${key}`),
    href: link(["hotel", hotel.id, key]),
    count: { nests: questions.length, review: reviews.data?.total }[key] ?? 0,
  }));
  const actions = html`
    ${
      (mayEdit() || !viewer()) &&
      html`
        <${Button} kind="primary" icon="camera" href=${link(["add", hotel.id])}>
          ${t("addPhotos")}
        <//>
      `
    }
    ${
      isAdmin() &&
      html`
        <${Button} icon="sliders" label=${t("settings")} href=${link(["hotels", hotel.id])} />
      `
    }
  `;
  const hotels = devices.filter(isHotel);
  // The hotel's QR code leads here. Without a photo, the page offers the same by itself.
  const offersPhoto = query.add && season.data?.layouts.length > 0;
  const count = occupancy(season.data?.totals);
  // Without a count it is a blank line, so that the page does not jump when that arrives.
  const subtitle = count && showsPast ? t("latestCount", { line: count }) : (count ?? "\u00a0");
  const shared = { hotel, query, onShowsPast: setShowsPast };
  const draw = (data) => html`
    <${TABS[tab]} key=${hotel.id} season=${data} ...${shared} />
  `;

  return html`
    <${Page}
      title=${hotel.label}
      subtitle=${subtitle}
      actions=${actions}
      back=${{ href: link(["hotels"]), label: t("allHotels") }}
    >
      ${
        hotels.length <= MAX_CHIPS &&
        html`
          <${HotelChips}
            hotels=${hotels}
            current=${hotel}
            onChoose=${({ id }) => go(link(["hotel", id, tab]))}
          />
        `
      }
      ${
        offersPhoto &&
        html`
          <${Card}><${PhotoDrop} hotel=${hotel} /><//>
        `
      }
      <${Tabs} label=${hotel.label} tabs=${tabs} current=${tab} />
      ${
        isAdmin() &&
        tab === "nests" &&
        html`
          <${AnalysisNotice} key=${hotel.id} hotel=${hotel} />
        `
      }
      ${
        (tab === "season" || (tab === "nests" && query.added)) &&
        html`
          <${ReviewOffer} moduleId=${hotel.id} when=${tab === "season" ? "unconfirmed" : "added"} />
        `
      }
      <${Questions} questions=${tab === "nests" ? questions : []} />
      <${Loaded} of=${season}>${draw}<//>
      ${
        query.nest &&
        html`
          <${NestSheet}
            key=${query.nest}
            nestId=${query.nest}
            onClose=${() => setQuery({ nest: null })}
          />
        `
      }
    <//>
  `;
}

function Photos({ hotel, query }) {
  return html`
    <${Gallery} moduleId=${hotel.id} hotels=${[hotel]} query=${query} />
  `;
}

function HotelNotes({ hotel }) {
  return html`
    <${Card}><${Notes} moduleId=${hotel.id} /><//>
  `;
}
