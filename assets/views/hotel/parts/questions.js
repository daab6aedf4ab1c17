// @ts-check
/** Asking what a photo shows: of one that fits no part, or of one that was filed wrongly. */
import { api, endpoint } from "../../../lib/api.js";
import { dotted } from "../../../lib/format.js";
import { html, useState } from "../../../lib/html.js";
import { isAdmin } from "../../../lib/session.js";
import { HoleMark, photoUrl, takenText } from "../../../shared/frames.js";
import { useHotels } from "../../../shared/hotels.js";
import { Dialog, openDialog } from "../../../ui/dialog.js";
import { Field, Form } from "../../../ui/form.js";
import { Card, Notice } from "../../../ui/layout.js";
import { toast } from "../../../ui/toast.js";
import { addHotel, NEW_HOTEL } from "../../add/choice.js";
import { partName, useParts } from "./list.js";
import { t } from "./texts.js";

/** @typedef {Schema<"PhotoAnswer">["shows"]} Shows */

// Answering brings up the next ones.
const QUESTIONS_SHOWN = 4;
const PREVIEW_PX = 640;

/** @param {{ questions: Schema<"PhotoQuestion">[], hotels?: Schema<"HotelView">[] }} props */
export function Questions({ questions, hotels }) {
  if (!questions.length) return null;
  const left = questions.length - QUESTIONS_SHOWN;
  return html`
    <div class="photo-questions">
      ${questions.slice(0, QUESTIONS_SHOWN).map(
        (question) => html`
          <${Question}
            key=${question.captureId}
            question=${question}
            hotel=${hotels?.find(({ id }) => id === question.moduleId)?.name}
          />
        `,
      )}
    </div>
    ${
      left > 0 &&
      html`
        <p class="hint">${t("more", { count: left })}</p>
      `
    }
  `;
}

/** @param {{ question: Schema<"PhotoQuestion">, hotel?: string }} props */
function Question({ question, hotel }) {
  const { moduleId, captureId, filename, width, height, holes, photos } = question;
  const hint = dotted(hotel, takenText(question), photos > 1 && t("alike", { count: photos - 1 }));
  return html`
    <${Card} class="stack photo-question" title=${t("question")} hint=${hint}>
      <svg viewBox="0 0 ${width} ${height}" role="img" aria-label=${filename}>
        <image href=${photoUrl(filename, PREVIEW_PX)} width=${width} height=${height} />
        ${holes.map(
          (hole) => html`
            <${HoleMark} hole=${hole} look="empty" />
          `,
        )}
      </svg>
      <p>${t("fitsNothing", { count: holes.length })}</p>
      <${AnswerForm} moduleId=${moduleId} captureId=${captureId} />
    <//>
  `;
}

/**
 * For any photo of a hotel, whatever it counts as now.
 * @param {string} moduleId
 * @param {number} captureId
 * @param {() => void} onAnswered
 */
export function askWhatItShows(moduleId, captureId, onAnswered) {
  openDialog(
    (/** @type {() => void} */ close) => html`
      <${Dialog} title=${t("question")} subtitle=${t("overrule")} onClose=${close}>
        <${AnswerForm}
          moduleId=${moduleId}
          captureId=${captureId}
          overrule
          onCancel=${close}
          onAnswered=${() => {
            close();
            onAnswered();
          }}
        />
      <//>
    `,
  );
}

/**
 * @param {{ moduleId: string, captureId: number, overrule?: boolean, onCancel?: () => void,
 *   onAnswered?: () => void }} props
 */
function AnswerForm({ moduleId, captureId, overrule = false, onCancel, onAnswered }) {
  const [shows, setShows] = useState(/** @type {Shows | null} */ (null));
  const [chosen, setChosen] = useState("");
  const parts = useParts(moduleId).data?.layouts ?? [];
  const hotels = useHotels().data?.hotels.filter(({ id }) => id !== moduleId) ?? [];
  const partOptions = parts.map((part) => [String(part.id), partName(part)]);
  /** @type {Record<Shows, string[][] | null>} */
  const targets = {
    new_part: null,
    replacement: partOptions,
    known_part: partOptions,
    other_hotel: [
      ...hotels.map(({ id, name }) => [id, name]),
      ...(isAdmin() ? [[NEW_HOTEL, t("newHotel")]] : []),
    ],
    picture: null,
  };
  const options = shows && targets[shows];
  const target = options?.length === 1 ? options[0][0] : chosen;

  /** @param {{ name?: string }} values */
  async function send({ name }) {
    if (!shows) return;
    const hotelId = target === NEW_HOTEL ? await addHotel(name) : target;
    setChosen(hotelId);
    const where =
      shows === "other_hotel" ? { moduleId: hotelId } : { layoutId: Number(target) || null, name };
    const ids = { module_id: moduleId, capture_id: captureId };
    const path = endpoint("/api/modules/{module_id}/frames/{capture_id}/answer", ids);
    await api.post(path, { shows, overrule, ...where });
    toast(t(`done.${shows}`));
    onAnswered?.();
  }
  /** @param {Shows} kind */
  function pick(kind) {
    setShows(kind);
    setChosen("");
  }
  const kinds = /** @type {Shows[]} */ (Object.keys(targets));
  const isNewHotel = target === NEW_HOTEL;
  return html`
    <${Form} onSubmit=${send} onCancel=${onCancel}>
      <div class="photo-answers" role="radiogroup" aria-label=${t("question")}>
        ${kinds
          .filter((kind) => targets[kind]?.length !== 0)
          .map(
            (kind) => html`
              <label key=${kind} class="checkbox">
                <input type="radio" name="shows" required onChange=${() => pick(kind)} />
                ${t(`shows.${kind}`)}
              </label>
            `,
          )}
      </div>
      ${
        shows === "new_part" &&
        html`
          <${Notice}>${t("overlapHint")}<//>
        `
      }
      ${
        options &&
        html`
          <${Field}
            key=${shows}
            label=${t(`which.${shows}`)}
            options=${options.length > 1 ? [["", t("choose")], ...options] : options}
            value=${target}
            required
            onChange=${(/** @type {{ target: HTMLSelectElement }} */ event) =>
              setChosen(event.target.value)}
          />
        `
      }
      ${
        (shows === "new_part" || isNewHotel) &&
        html`
          <${Field}
            name="name"
            label=${isNewHotel ? t("hotelName") : t("name")}
            hint=${!isNewHotel && t("nameHint")}
            maxlength="100"
            required=${isNewHotel}
          />
        `
      }
    <//>
  `;
}
