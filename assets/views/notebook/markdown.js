/** Markdown, as the station renders it. Texts that appear together share a request. */
import { ROOT_PATH } from "../../lib/address.js";
import { useData } from "../../lib/data.js";
import { classes, html } from "../../lib/html.js";
import { apiFetch } from "./api.js";

const MAX_TEXTS = 100;
const MAX_CHARS = 100_000;
const REMEMBERED = 300;

const rendered = new Map();
let batch = null;

function startBatch() {
  const texts = [];
  const reply = new Promise((resolve) => setTimeout(resolve)).then(() => {
    if (batch?.texts === texts) batch = null;
    return apiFetch("/api/markdown", { method: "POST", body: { texts } });
  });
  return { texts, reply, chars: 0 };
}

/** A note may show or link a photo of the station. Quotes in its text arrive escaped. */
const withRootedLinks = (markup) => markup.replace(/ (src|href)="\/(?!\/)/g, ` $1="${ROOT_PATH}/`);

async function render(text) {
  if (rendered.has(text)) return rendered.get(text);
  const isFull = batch?.texts.length === MAX_TEXTS || batch?.chars + text.length > MAX_CHARS;
  if (!batch || isFull) batch = startBatch();
  batch.chars += text.length;
  const place = batch.texts.push(text) - 1;
  const markup = withRootedLinks((await batch.reply).html[place]);
  if (rendered.size >= REMEMBERED) rendered.delete(rendered.keys().next().value);
  rendered.set(text, markup);
  return markup;
}

export function Markdown({ text }) {
  const { data, error } = useData(text ? () => render(text) : null, { deps: [text] });
  const markup = data ?? rendered.get(text);
  if (!text) return null;
  if (markup === undefined) {
    return html`
      <div class=${classes("prose source", !error && "pending")}>${text}</div>
    `;
  }
  // The station escapes all HTML in a text and allows only harmless links.
  return html`
    <div class="prose" dangerouslySetInnerHTML=${{ __html: markup }} />
  `;
}
