import { createPreference } from "./store.js";

export const LANGUAGES = { en: "English", de: "Deutsch" };

const spoken = navigator.languages.map((tag) => tag.slice(0, 2)).find((tag) => tag in LANGUAGES);
export const language = createPreference("language", Object.keys(LANGUAGES), spoken ?? "en");

/** The chosen language in the visitor's region, which decides the form of dates and numbers. */
export function locale() {
  const isRegional = (tag) => new RegExp(`^${language.value}-[A-Z]{2}$`).test(tag);
  return navigator.languages.find(isRegional) ?? language.value;
}

/**
 * Gives `t(key, values)` for texts of the form `{ en: {...}, de: {...} }`.
 * `{name}` stands for a value, and a pair `[one, many]` is chosen by `values.count`.
 */
export function translator(texts) {
  const t = (key, values = {}) => {
    const entry = texts[language.value][key] ?? key;
    const text = Array.isArray(entry) ? entry[values.count === 1 ? 0 : 1] : entry;
    return text.replace(/\{(\w+)\}/g, (_, name) =>
      name === "count" ? values.count.toLocaleString(locale()) : values[name],
    );
  };
  /** For codes from the server, of which a newer one may have no text yet. */
  t.or = (key, fallback) => (Object.hasOwn(texts.en, key) ? t(key) : fallback);
  t.texts = texts;
  return t;
}
