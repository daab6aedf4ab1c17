import { html, useEffect, useRef, useState } from "../lib/html.js";
import { setQuery } from "../lib/router.js";
import { Field } from "./form.js";
import { t } from "./texts.js";

const PAUSE_MS = 250;
const MAX_WORDS = 10;

/** Keeps what is typed in the address, as `q`. */
export function Search({ query }) {
  const timer = useRef();
  const [typed, setTyped] = useState({ q: query.q, text: query.q });
  useEffect(() => () => clearTimeout(timer.current), []);
  // A link or the back button can change the address, too.
  useEffect(() => {
    if ((query.q ?? "") !== (typed.q ?? "")) setTyped({ q: query.q, text: query.q });
  }, [query.q]);

  function search({ target }) {
    const q = target.value.trim().split(/\s+/).slice(0, MAX_WORDS).join(" ");
    setTyped({ q, text: target.value });
    clearTimeout(timer.current);
    timer.current = setTimeout(() => setQuery({ q, page: null }), PAUSE_MS);
  }
  return html`
    <${Field}
      type="search"
      label=${t("search")}
      hideLabel
      placeholder=${t("search")}
      maxlength="200"
      value=${typed.text ?? ""}
      onInput=${search}
    />
  `;
}
