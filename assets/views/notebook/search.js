import { html, useEffect, useRef } from "../../lib/html.js";
import { setQuery } from "../../lib/router.js";
import { Field } from "../../ui/form.js";
import { t } from "../../ui/texts.js";

const PAUSE_MS = 250;
const MAX_WORDS = 10;

/** Keeps what is typed in the address, as `q`. */
export function Search({ query }) {
  const timer = useRef();
  useEffect(() => () => clearTimeout(timer.current), []);

  function search({ target }) {
    const q = target.value.trim().split(/\s+/).slice(0, MAX_WORDS).join(" ");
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
      initial=${query.q}
      onInput=${search}
    />`;
}
