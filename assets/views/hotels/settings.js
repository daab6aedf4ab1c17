import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { go, link } from "../../lib/router.js";
import { isAdmin, station } from "../../lib/session.js";
import { useHotels } from "../../shared/hotels.js";
import { Button } from "../../ui/button.js";
import { askFirst } from "../../ui/dialog.js";
import { Field, Form } from "../../ui/form.js";
import { Card, Page } from "../../ui/layout.js";
import { Failed, Loaded, Locked } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { toast } from "../../ui/toast.js";
import { naming } from "../add/choice.js";
import { Place } from "./place.js";
import { Links, Sign } from "./sharing.js";
import { t } from "./texts.js";

const REMINDER_DAYS = [3, 7, 10, 14, 21, 30, 60];

export function Settings({ id, isSign, query }) {
  const listing = useHotels();
  const hotel = listing.data?.hotels.find((one) => one.id === id);
  const back = isSign
    ? { href: link(["hotels", id]), label: t("settings") }
    : { href: link(hotel ? ["hotel", id] : ["hotels"]), label: hotel?.name ?? t("title") };
  const draw = () => {
    if (!hotel)
      return html`
        <${Failed} error=${{ status: 404 }} />
      `;
    if (!isAdmin())
      return html`
        <${Locked} />
      `;
    if (isSign)
      return html`
        <${Sign} hotel=${hotel} linkId=${query.link} />
      `;
    return html`
      <div class="grid hotel-settings">
        <${Basics} hotel=${hotel} />
        <${Place} hotel=${hotel} />
        <${Links} hotel=${hotel} />
        <${Removal} hotel=${hotel} />
      </div>
    `;
  };
  return html`
    <${Page} title=${isSign ? t("sign") : t("settings")} back=${back}>
      <${Loaded} of=${listing}>${draw}<//>
    <//>
  `;
}

function Basics({ hotel }) {
  const alerts = useData("/api/admin/alerts").data;
  const isUnheard = alerts && (alerts.offline || !alerts.targets.length || !alerts.kinds.reminder);
  const days = [...new Set([...REMINDER_DAYS, hotel.remindAfterDays])].filter(Boolean);
  const options = [
    ["", t("reminder.off")],
    ...days.toSorted((a, b) => a - b).map((count) => [count, t("reminder.after", { count })]),
  ];
  const { privatePhotos, publicPhotos } = station.value;
  const isCameraPublic = hotel.cameraIds.includes(hotel.id) && !privatePhotos;
  const usual = isCameraPublic ? t("audience.usualCamera") : t("audience.usualClosed");
  const audiences = [
    ["", publicPhotos && !privatePhotos ? t("audience.usualOpen") : usual],
    ["true", t("audience.everyone")],
    ["false", t("audience.users")],
  ];
  const hint = isUnheard
    ? html`
        ${t("reminder.unheard")}${" "}
        <a href=${link(["admin", "alerts"])}>${t("reminder.setUp")}</a>
      `
    : t("reminder.hint");

  async function save({ name, days, photos }) {
    const change = {
      name: name === hotel.name ? undefined : name,
      remindAfterDays: Number(days) || null,
      publicPhotos: photos ? photos === "true" : null,
    };
    await naming(api.patch(url`/api/hotels/${hotel.id}`, change));
    toast(common("saved"));
  }
  return html`
    <${Card} title=${t("basics")}>
      <${Form} onSubmit=${save}>
        <${Field}
          name="name"
          label=${common("name")}
          initial=${hotel.name}
          maxlength="100"
          required
        />
        <${Field}
          name="days"
          label=${t("reminder")}
          hint=${hint}
          options=${options}
          initial=${hotel.remindAfterDays}
        />
        <${Field}
          name="photos"
          label=${t("audience")}
          hint=${privatePhotos ? t("audience.closed") : t("audience.hint")}
          options=${audiences}
          initial=${String(hotel.publicPhotos ?? "")}
        />
      <//>
    <//>
  `;
}

function Removal({ hotel }) {
  // Only a HighFive camera, which has its hotel's id, calls in by itself and so brings it back.
  const comesBack = hotel.cameraIds.includes(hotel.id);
  const loss = hotel.photos ? t("remove.photos", { count: hotel.photos }) : t("remove.empty");
  const remove = () =>
    askFirst({
      title: t("remove.title", { name: hotel.name }),
      text: comesBack ? `${loss} ${t("remove.camera")}` : loss,
      async action() {
        await api.delete(url`/api/modules/${hotel.id}`);
        go(link(["hotels"]), { replace: true });
      },
    });
  return html`
    <${Card} title=${t("more")}>
      <div class="row">
        <${Button} icon="chart" href=${link(["devices", hotel.id])}>
          ${hotel.cameraIds.length ? t("camera") : t("readings")}
        <//>
        <${Button} kind="danger" icon="trash" onClick=${remove}>${t("remove")}<//>
      </div>
    <//>
  `;
}
