/** The choices that hold for a whole file, and the questions that they settle. */
import { html, useId } from "../../lib/html.js";
import { Button } from "../../ui/button.js";
import { Field } from "../../ui/form.js";
import { Notice } from "../../ui/layout.js";
import { t } from "./texts.js";

const ZONES = ["UTC", "UTC+01:00", "UTC+02:00", ...Intl.supportedValuesOf("timeZone")];
const ENCODINGS = ["cp1252", "cp1250", "cp1251", "cp850", "mac-roman", "cp932", "gbk"];
const LISTS = {
  dateOrder: ["dmy", "mdy", "ymd"],
  decimal: ["point", "comma"],
  units: ["metric", "imperial"],
  rainIs: ["amount", "total", "last-hour", "rate", "other"],
  strayRows: ["keep", "skip"],
};

const worded = (option, answer) =>
  answer === "none" ? t("file.none") : t.or(`${option}.${answer}`, answer);

const columnNames = (numbers, headings) =>
  numbers
    .split("+")
    .map((number) => headings[number - 1] ?? number)
    .join(" + ");

/** `offered` are pairs of an answer and its label. */
export function Question({ message, option, answers, offered, headings, onAnswer }) {
  const values = option === "encoding" ? ENCODINGS : answers;
  const label = (one) =>
    option === "timeColumn" ? columnNames(one, headings) : worded(option, one);
  const buttons = offered ?? values.map((answer) => [answer, label(answer)]);
  return html`
    <${Notice} tone=${option ? "warn" : "bad"}>
      <div class="stack">
        <strong>${t.or(`ask.${option}`, t("ask.other"))}</strong>
        <span>${message}</span>
        <div class="row">
          ${buttons.map(
            ([answer, label]) => html`
              <${Button} kind="small" onClick=${() => onAnswer(answer)}>${label}<//>
            `,
          )}
        </div>
      </div>
    <//>
  `;
}

export function Settings({ preview, choices, choose }) {
  const zones = useId();
  const { headings, sheets, found } = preview;
  const chosen = { ...preview.choices, ...choices };
  const bound = (option) => ({
    label: t(`file.${option}`),
    value: chosen[option] ?? "",
    onChange: ({ target }) => choose({ [option]: target.value }),
  });
  const timeFormat = html`
    <${Typed} ...${bound("timeFormat")} hint=${t("file.timeFormat.hint")} maxlength="200" />
  `;
  if (headings.length === 0) return timeFormat;
  const select = (option, values, word = (value) => worded(option, value)) => {
    const detected = found[option] && !chosen[option] ? `: ${word(found[option])}` : "";
    const options = [...new Set([...values, chosen[option]])].filter(Boolean);
    return html`
      <${Field}
        ...${bound(option)}
        options=${[["", t("file.detect") + detected], ...options.map((one) => [one, word(one)])]}
      />
    `;
  };
  const singles = headings.map((_, column) => `${column + 1}`);
  const taken = [...preview.columns.map(({ heading }) => heading), "none"];
  const pairs = singles.slice(1, 6).map((number) => `${number - 1}+${number}`);
  return html`
    <div class="grid fields">
      ${sheets.length > 1 && select("sheet", sheets)}
      ${select("timeColumn", [...singles, ...pairs], (one) => columnNames(one, headings))}
      ${timeFormat} ${select("dateOrder", LISTS.dateOrder)}
      <${Typed} ...${bound("timeZone")} list=${zones} placeholder=${found.timeZone} />
      ${select("decimal", LISTS.decimal)} ${select("units", LISTS.units)}
      ${["air", "wind", "rain"].map((option) => chosen[option] && select(option, taken))}
      ${["rainIs", "strayRows"].map((option) => chosen[option] && select(option, LISTS[option]))}
      ${
        chosen.tipMm &&
        html`
          <${Typed} ...${bound("tipMm")} type="number" min="0" step="any" />
        `
      }
    </div>
    <datalist id=${zones}>
      ${ZONES.map(
        (zone) => html`
          <option value=${zone} />
        `,
      )}
    </datalist>
  `;
}

/** A text field that shows `value`, but is not overwritten while someone types in it. */
export function Typed({ value, ...attributes }) {
  return html`
    <${Field} key=${value} initial=${value} autocomplete="off" ...${attributes} />
  `;
}
