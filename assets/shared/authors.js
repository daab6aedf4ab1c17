// @ts-check
/** Who made an edit or added a photo. */
import { viewer } from "../lib/session.js";
import { t } from "./texts.js";

/**
 * Visitors are sent no names, so for them a user without one has not been deleted.
 * @param {Schema<"AuthorView"> | null} author
 */
export function authorName(author) {
  if (!author) return t("author.unknown");
  const { kind, name } = author;
  if (name) return kind === "link" ? t("author.linkNamed", { name }) : name;
  return t(kind === "user" && viewer() ? "author.deleted" : `author.${kind}`);
}
