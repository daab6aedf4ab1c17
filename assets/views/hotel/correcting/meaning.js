// @ts-check
/** "Empty" can mean that a plug was misread, or that it has been opened. Only the owner knows. */
import { html } from "../../../lib/html.js";
import { nestName } from "../../../shared/nests.js";
import { openForm } from "../../../ui/dialog.js";
import { t } from "./texts.js";

const NAMES_SHOWN = 6;

/**
 * Asks once for the holes that are now called empty, and once for those now called sealed.
 * @param {(Schema<"HoleView"> & { word: string })[]} holes
 * @param {(meant: Record<string, "misread" | "changed">) => Promise<void>} onSubmit
 */
export function askWhichIsMeant(holes, onSubmit) {
  /** @param {string} word */
  function question(word) {
    const names = holes.filter((hole) => hole.word === word).map(nestName);
    const count = names.length;
    if (!count) return null;
    const listed = names.slice(0, NAMES_SHOWN).join(", ") + (count > NAMES_SHOWN ? ", …" : "");
    const title = t(`meant.${word}`, { count, names: listed });
    const answer = (/** @type {string} */ meaning) => html`
      <label class="checkbox">
        <input type="radio" name=${word} value=${meaning} required />
        ${t(`meant.${word}.${meaning}`, { count })}
      </label>
    `;
    return html`
      <div class="answers" role="radiogroup" aria-label=${title}>
        <strong>${title}</strong>
        ${answer("misread")}${answer("changed")}
      </div>
    `;
  }
  openForm({ title: t("meant"), fields: ["empty", "sealed"].map(question), onSubmit });
}
