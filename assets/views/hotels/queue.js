/** All that waits for someone's word, in every hotel: photos first, then doubtful holes. */
import { html, useState } from "../../lib/html.js";
import { Button } from "../../ui/button.js";
import { askFirst } from "../../ui/dialog.js";
import { Loaded } from "../../ui/states.js";
import { toast } from "../../ui/toast.js";
import { accept, addHotel, choiceFor, discard, isComplete, NEW_HOTEL } from "../add/choice.js";
import { PhotoCard } from "../add/photo-card.js";
import { Questions } from "../hotel/parts/questions.js";
import { Review } from "../hotel/review/sheet.js";
import { t } from "./texts.js";

// Answering brings up the next ones. Each costs the station pictures to make.
const PHOTOS_SHOWN = 12;

export function Queue({ hotels, waiting, questions }) {
  const draw = (photos) => html`
    ${
      photos.length > 0 &&
      html`
        <${Photos} photos=${photos} hotels=${hotels} />
      `
    }
    <${Review} hotels=${hotels} isQuiet=${photos.length + questions.length > 0} />
  `;
  return html`
    <${Questions} questions=${questions} hotels=${hotels} />
    <${Loaded} of=${waiting}>${draw}<//>
  `;
}

function Photos({ photos, hotels }) {
  const card = (photo) => html`
    <${WaitingPhoto} key=${photo.id} photo=${photo} hotels=${hotels} />
  `;
  return html`
    <section class="stack">
      <h2>${t("queue.photos", { count: photos.length })}</h2>
      <div class="waiting-photos">${photos.slice(0, PHOTOS_SHOWN).map(card)}</div>
      ${
        photos.length > PHOTOS_SHOWN &&
        html`
          <p class="hint">${t("queue.more", { count: photos.length - PHOTOS_SHOWN })}</p>
        `
      }
    </section>
  `;
}

function WaitingPhoto({ photo, hotels }) {
  const [answered, setAnswered] = useState({});
  const choice = choiceFor(photo, hotels, answered);
  const change = (changes) => setAnswered((old) => ({ ...old, ...changes }));

  async function add() {
    const hotelId = choice.hotelId === NEW_HOTEL ? await addHotel(choice.name) : choice.hotelId;
    change({ hotelId });
    await accept(photo, hotelId, choice.day);
    toast(t("queue.accepted"));
  }
  // Whoever sent it may have no copy.
  const drop = () =>
    askFirst({
      title: t("queue.discard"),
      text: t("queue.discardText"),
      action: () => discard(photo),
    });
  return html`
    <${PhotoCard}
      photo=${photo}
      hotels=${hotels}
      choice=${choice}
      onChange=${change}
      onDiscard=${drop}
    >
      <${Button} kind="primary" icon="check" disabled=${!isComplete(photo, choice)} onClick=${add}>
        ${t("queue.accept")}
      <//>
    <//>
  `;
}
