/** The species on offer. One is stored by its scientific name, so that every language shows it. */
import { t } from "./texts.js";

export const SPECIES = [
  "Osmia bicornis",
  "Osmia cornuta",
  "Osmia adunca",
  "Osmia",
  "Megachile",
  "Heriades",
  "Hylaeus",
  "Eumeninae",
];

export const speciesName = (species) =>
  SPECIES.includes(species) ? `${t(`species.${species}`)} (${species})` : species;
