/** A waiting photo with its hotel, its date and what was found. What is missing is asked for. */
import { day, dayAndTime, dotted, isoDay } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { isAdmin } from "../../lib/session.js";
import { takenText } from "../../shared/frames.js";
import { Button } from "../../ui/button.js";
import { Field } from "../../ui/form.js";
import { Card } from "../../ui/layout.js";
import { NEW_HOTEL, suggestion } from "./choice.js";
import { Advice, foundText, Shots } from "./findings.js";
import { t } from "./texts.js";

/** `onChange` gets the changed parts of the `choice`. Children come last. */
export function PhotoCard(card) {
  const { photo, title, hotels, choice, onChange, onDiscard, belowHotel, children } = card;
  const { findings } = photo;
  const chosen = hotels.find((hotel) => hotel.id === choice.hotelId);
  const guess = !choice.hotelId && suggestion(photo, hotels).guess;
  const isInDoubt = findings.flaw || (chosen && !findings.matches.includes(chosen.id));
  const sent =
    photo.linkLabel && t("sentBy", { label: photo.linkLabel, time: dayAndTime(photo.receivedAt) });
  return html`
    <${Card}
      class="stack waiting-photo"
      title=${foundText(findings)}
      hint=${dotted(title ?? photo.name, sent)}
      actions=${html`
        <${Button} kind="quiet" icon="trash" label=${t("discard")} onClick=${onDiscard} />
      `}
    >
      <${Shots} photo=${photo} compare=${guess || (isInDoubt ? chosen : null)} />
      <${Advice} findings=${findings} mayAdd />
      <${HotelQuestion} photo=${photo} hotels=${hotels} choice=${choice} onChange=${onChange} />
      ${
        guess &&
        html`
          <div>
            <${Button} kind="small" onClick=${() => onChange({ hotelId: guess.id })}>
              ${t("hotel.yes", { name: guess.name })}
            <//>
          </div>
        `
      }
      ${belowHotel}
      <${DateQuestion} photo=${photo} choice=${choice} onChange=${onChange} />
      ${children}
    <//>
  `;
}

function hotelHint(photo, hotels, { hotelId }) {
  const { hotelId: suggested, reason } = suggestion(photo, hotels);
  const find = (id) => hotels.find((hotel) => hotel.id === id);
  const { matches, flaw } = photo.findings;
  if (hotelId === NEW_HOTEL) return null;
  if (hotelId && hotelId !== suggested) {
    if (matches.includes(hotelId)) return t("hotel.matches");
    if (flaw) return null;
    return find(hotelId)?.lastGoodPhoto ? t("hotel.newPart") : t("hotel.first");
  }
  const names = matches.flatMap((id) => find(id)?.name ?? []).join(", ");
  const hint = t(`hotel.${reason}`, { names, meant: find(photo.moduleId)?.name });
  return reason === "none" && !isAdmin() ? `${hint} ${t("hotel.needsAdmin")}` : hint;
}

function HotelQuestion({ photo, hotels, choice, onChange }) {
  const options = [
    ...(choice.hotelId ? [] : [["", t("hotel.choose")]]),
    ...hotels.map((hotel) => [hotel.id, hotel.name]),
    ...(isAdmin() ? [[NEW_HOTEL, t("hotel.new")]] : []),
  ];
  return html`
    ${
      hotels.length > 0 &&
      html`
        <${Field}
          label=${t("hotel")}
          hint=${hotelHint(photo, hotels, choice)}
          options=${options}
          value=${choice.hotelId}
          data-asks=${!choice.hotelId}
          onChange=${({ target }) => onChange({ hotelId: target.value })}
        />
      `
    }
    ${
      choice.hotelId === NEW_HOTEL &&
      html`
        <${Field}
          label=${t("hotel.name")}
          maxlength="100"
          value=${choice.name}
          data-asks=${!choice.name.trim()}
          onInput=${({ target }) => onChange({ name: target.value })}
        />
      `
    }
  `;
}

function DateQuestion({ photo, choice, onChange }) {
  if (photo.takenAt && choice.day === undefined)
    return html`
      <div class="field">
        <span class="label">${t("date")}</span>
        <div class="row spread">
          <p>
            ${takenText(photo)}
            <br />
            <span class="hint">${t(`date.${photo.datedBy}`)}</span>
          </p>
          <${Button} kind="small" onClick=${() => onChange({ day: isoDay(photo.takenAt) })}>
            ${t("date.change")}
          <//>
        </div>
      </div>
    `;
  const [today, sentOn] = [isoDay(Date.now()), isoDay(photo.receivedAt)];
  const guesses = [
    [sentOn, sentOn === today ? t("date.today") : t("date.sent", { date: day(sentOn) })],
    photo.savedAt && [isoDay(photo.savedAt), t("date.saved", { date: day(photo.savedAt) })],
  ].filter(Boolean);
  const guess = ([value, text]) => html`
    <${Button} kind="small" onClick=${() => onChange({ day: value })}>${text}<//>
  `;
  return html`
    <div class="stack tight">
      <${Field}
        type="date"
        label=${t("date")}
        hint=${choice.day ? t("date.owner") : t("date.missing")}
        min="2001-01-01"
        max=${today}
        value=${choice.day ?? ""}
        data-asks=${!choice.day}
        onInput=${({ target }) => onChange({ day: target.value })}
      />
      ${
        !choice.day &&
        html`
          <div class="row">${guesses.map(guess)}</div>
        `
      }
    </div>
  `;
}
