/** A plug's material is one of these keys, or the owner's own words. */
import { t } from "./texts.js";

export const PLUGS = ["mud", "leaf", "resin", "pulp", "film"];

export const plugName = (plug) => (PLUGS.includes(plug) ? t(`plug.${plug}`) : plug);

/** What is typed as a known material is stored as its key, so that every language shows it. */
export const plugKey = (name) =>
  PLUGS.find((plug) => plugName(plug).toLowerCase() === name.toLowerCase()) ?? name;

export const plugOf = ({ plug, ownerPlug }) =>
  plug && (ownerPlug ? plugName(plug) : t("plug.fromPhotos", { plug: plugName(plug) }));
