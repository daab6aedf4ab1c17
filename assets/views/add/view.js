/** Adding photos: each is looked at first, and joins a hotel once its owner agrees. */
import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { dotted } from "../../lib/format.js";
import { html, useEffect, useState } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { go, link, route } from "../../lib/router.js";
import { isAdmin } from "../../lib/session.js";
import { useStore } from "../../lib/store.js";
import { useSubjects } from "../../shared/devices.js";
import { takenText } from "../../shared/frames.js";
import { useHotels, useQuestions, useWaiting } from "../../shared/hotels.js";
import { occupancy } from "../../shared/nests.js";
import { EditorsOnly, handedOn, PhotoPicker } from "../../shared/photo-drop.js";
import { placeText } from "../../shared/places.js";
import { Button } from "../../ui/button.js";
import { Checkbox } from "../../ui/form.js";
import { Card, Item, List, Notice, Page } from "../../ui/layout.js";
import { Failed, Loaded } from "../../ui/states.js";
import { toast } from "../../ui/toast.js";
import { Questions } from "../hotel/parts/questions.js";
import { ReviewOffer } from "../hotel/review/offer.js";
import { createBatch } from "./batch.js";
import {
  accept,
  addHotel,
  discard,
  hasHotel,
  isComplete,
  NEW_HOTEL,
  withChoices,
} from "./choice.js";
import { LastGoodPhoto } from "./findings.js";
import { PhotoCard } from "./photo-card.js";
import { Failure, isUnderWay, Sending } from "./status.js";
import { t } from "./texts.js";

// It outlasts a login, which draws the page anew. What is left behind waits in the review queue.
const batch = createBatch();
route.subscribe(({ path }) => path[0] === "add" || batch.entries.set([]));

const photoLink = ({ moduleId, id, analysed, waitsForAnswer }) =>
  link(["hotel", moduleId], { photo: analysed && !waitsForAnswer ? id : null, added: 1 });

export default function AddView({ path: [hotelId] }) {
  const listing = useHotels();
  const hotel = listing.data?.hotels.find(({ id }) => id === hotelId);
  const back = hotel
    ? { href: link(["hotel", hotel.id]), label: hotel.name }
    : { href: link(["hotels"]), label: t("hotels") };
  const draw = ({ hotels, mayAddPhotos }) => {
    if (hotelId && !hotel)
      return html`
        <${Failed} error=${{ status: 404 }} />
      `;
    if (!mayAddPhotos)
      return html`
        <${Card}><${EditorsOnly} /><//>
      `;
    return html`
      <${Adding} hotel=${hotel} hotels=${hotels} />
    `;
  };
  return html`
    <${Page} title=${t("title")} back=${back}><${Loaded} of=${listing}>${draw}<//><//>
  `;
}

function Adding({ hotel, hotels }) {
  const entries = useStore(batch.entries);
  const devices = useSubjects().data ?? [];
  const send = (picked) =>
    batch.send(picked, { path: "/api/waiting-photos", fields: { module: hotel?.id ?? "" } });
  useEffect(() => {
    send(handedOn.value);
    handedOn.set([]);
  }, []);

  // A photo that was waiting already may have been sent for another hotel, or for none.
  const received = entries
    .filter((entry) => entry.reply?.photo)
    .map((entry) => {
      const photo = { ...entry.reply.photo, moduleId: hotel?.id ?? entry.reply.photo.moduleId };
      return { ...entry, reply: { ...entry.reply, photo } };
    });
  const open = withChoices(received, hotels).filter((entry) => !entry.capture);
  const questions = useQuestions().questions.filter(({ moduleId }) =>
    entries.some(({ capture }) => capture?.moduleId === moduleId),
  );
  const added = entries.filter((entry) => entry.capture || entry.reply?.alreadyIn);
  if (!entries.length)
    return html`
      <div class="grid">
        <${Card}><${PhotoPicker} onPick=${send} /><//>
        ${
          hotel?.lastGoodPhoto &&
          html`
            <${Card} hint=${t("sameSpot")} title=${t("likeThis")}>
              <${LastGoodPhoto} hotel=${hotel} />
            <//>
          `
        }
      </div>
      <${LeftWaiting} />
    `;
  return html`
    ${
      added.length > 0 &&
      html`
        <${Added} entries=${added} hotels=${hotels} />
      `
    }
    <${Questions} questions=${questions} hotels=${hotels} />
    ${entries.map(
      (entry) =>
        entry.failure &&
        html`
          <${Failure} key=${entry.key} entry=${entry} />
        `,
    )}
    <div class="waiting-photos">
      ${open.map(
        (entry) => html`
          <${Question}
            key=${entry.key}
            entry=${entry}
            open=${open}
            hotels=${hotels}
            devices=${devices}
          />
        `,
      )}
    </div>
    <${Sending} entries=${entries} />
    <${PhotoPicker} compact onPick=${send} />
    ${
      open.length > 0 &&
      html`
        <${Confirmation} open=${open} />
      `
    }
  `;
}

const answer = (entry, changes) =>
  batch.update(entry.key, { answered: { ...entry.answered, ...changes }, problem: null });

function Question({ entry, open, hotels, devices }) {
  const { choice, reply } = entry;
  const { hotelId, name } = choice;
  const isPlaced = devices.some((device) => device.id === hotelId && device.location);
  const isFirstWithPosition =
    open.find((other) => other.reply.position && other.choice.hotelId === hotelId) === entry;
  const unanswered = hasHotel(choice) ? open.filter((other) => !hasHotel(other.choice)) : [];

  const isNew = ({ choice }) => choice.hotelId === NEW_HOTEL && hasHotel(choice);
  const newNames = new Set(
    hasHotel(choice) ? [] : open.filter(isNew).map((one) => one.choice.name),
  );
  const followers = open.filter((other) => other.leader?.key === entry.key).length;

  const change = (changes) => answer(entry, changes);
  function answerOthers() {
    for (const other of unanswered) answer(other, { hotelId, name });
  }
  async function drop() {
    await discard(reply.photo);
    batch.remove(entry.key);
  }
  return html`
    <${PhotoCard}
      photo=${reply.photo}
      title=${entry.file.name}
      hotels=${hotels}
      choice=${choice}
      onChange=${change}
      onDiscard=${drop}
      belowHotel=${html`
        ${
          (followers > 0 || entry.leader) &&
          html`
            <p class="hint">
              ${
                entry.leader
                  ? t("hotel.follows", { name: entry.leader.file.name })
                  : t("hotel.leads", { count: followers })
              }
            </p>
          `
        }
        ${[...newNames].map(
          (name) => html`
            <div>
              <${Button} kind="small" onClick=${() => change({ hotelId: NEW_HOTEL, name })}>
                ${t("hotel.partOf", { name })}
              <//>
            </div>
          `,
        )}
        ${
          entry.answered?.hotelId &&
          unanswered.length > 0 &&
          html`
            <div>
              <${Button} kind="small" onClick=${answerOthers}>
                ${t("hotel.same", { count: unanswered.length })}
              <//>
            </div>
          `
        }
      `}
    >
      ${
        isAdmin() &&
        hotelId &&
        isFirstWithPosition &&
        !isPlaced &&
        html`
          <${Checkbox}
            label=${t("usePosition", { place: placeText(reply.position) })}
            checked=${choice.placeHotel === hotelId}
            onChange=${({ target }) => change({ placeHotel: target.checked && hotelId })}
          />
        `
      }
      ${
        entry.problem &&
        html`
          <${Notice} tone="bad">${entry.problem}<//>
        `
      }
    <//>
  `;
}

/** Oldest first, so that no later photo has to be read again. */
async function addAll(ready) {
  const timeOf = ({ choice, reply }) => choice.day ?? reply.photo.takenAt;
  const made = new Map();
  for (const entry of ready.toSorted((a, b) => timeOf(a).localeCompare(timeOf(b)))) {
    const { hotelId, name, day, placeHotel } = entry.choice;
    try {
      if (hotelId === NEW_HOTEL && !made.has(name)) made.set(name, await addHotel(name));
      const moduleId = hotelId === NEW_HOTEL ? made.get(name) : hotelId;
      answer(entry, { hotelId: moduleId, placeHotel: placeHotel === hotelId && moduleId });
      if (placeHotel === hotelId)
        await api.patch(url`/api/hotels/${moduleId}`, { location: entry.reply.position });
      batch.update(entry.key, { capture: await accept(entry.reply.photo, moduleId, day) });
    } catch (error) {
      batch.update(entry.key, { problem: error.message });
    }
  }
}

function Confirmation({ open }) {
  const [isAdding, setAdding] = useState(false);
  const ready = open.filter(({ reply, choice }) => isComplete(reply.photo, choice));
  const asking = open.length - ready.length;

  async function confirm() {
    setAdding(true);
    await addAll(ready);
    setAdding(false);
    const captures = batch.entries.value.map((entry) => entry.capture);
    if (!captures.length || !captures.every((one) => one && one.moduleId === captures[0].moduleId))
      return;
    const count = captures.filter((one) => one.stored).length;
    toast(count ? t("added", { count }) : t("known"));
    const newest = captures.toSorted((a, b) => a.takenAt.localeCompare(b.takenAt)).at(-1);
    go(photoLink(newest), { replace: true });
  }
  const isBusy = isAdding || batch.entries.value.some(isUnderWay);
  return html`
    <div class="confirmation">
      <p class="hint" role="status">${asking > 0 && !isAdding && t("asking", { count: asking })}</p>
      <${Button} kind="primary" icon="check" disabled=${!ready.length || isBusy} onClick=${confirm}>
        ${t("add", { count: ready.length || open.length })}
      <//>
    </div>
  `;
}

function Added({ entries, hotels }) {
  const seasons = useData("/api/seasons", { on: NEST_EVENTS }).data?.modules;
  const line = ({ key, file, capture, reply }) => {
    const moduleId = capture?.moduleId ?? reply.alreadyIn;
    const isNew = capture?.stored;
    const outcome = isNew ? takenText(capture) : t("known");
    const totals = seasons?.find((season) => season.moduleId === moduleId)?.totals;
    return html`
      <${Item}
        key=${key}
        href=${photoLink(capture ?? { moduleId })}
        icon=${isNew ? "check" : "info"}
        tone=${isNew && "good"}
        title=${hotels.find(({ id }) => id === moduleId)?.name}
        detail=${html`
          ${dotted(file.name, outcome)}
          <br />
          ${occupancy(totals)}
        `}
      />
    `;
  };
  return html`
    <${Card} title=${t("done")}>
      <${List} items=${entries} line=${line} />
    <//>
    <${ReviewOffer} when="added" />
  `;
}

function LeftWaiting() {
  const count = (useWaiting().data?.length ?? 0) + useQuestions().photos;
  if (!count) return null;
  return html`
    <${Notice}><a href=${link(["hotels", "review"])}>${t("leftWaiting", { count })}</a><//>
  `;
}
