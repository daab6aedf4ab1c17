/** Each setting in an owner's words. One that is missing here shows its key and its description. */
import { translator } from "../../../../lib/i18n.js";
import { de } from "./de.js";
import { en } from "./en.js";

export const t = translator({ en, de });

const spelledOut = (key) => key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");

export const sectionTitle = (section) => t.or(section, spelledOut(section));
export const labelOf = (name) => t.or(name, spelledOut(name.split(".").at(-1)));
