// @ts-check
import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    title: "Bin",
    about: "A deleted photo or hotel can be brought back, whole, for 30 days.",
    hotels: "Hotels",
    locked: "The bin is for editors and admins.",
    empty: "The bin is empty",
    hotel: ["Hotel with {count} photo", "Hotel with {count} photos"],
    kept: "Deleted on {deleted}, kept until {until}",
    restore: "Bring back",
    restored: "“{name}” is back.",
    renamed: "It is back as “{name}”, because its name was taken.",
    purge: "Remove for good",
    purgeTitle: "Remove “{name}” for good?",
    purgeText: "The files are deleted too. This cannot be undone.",
    emptyAll: "Empty the bin",
    emptyTitle: "Remove everything in the bin for good?",
  },
  de: {
    title: "Papierkorb",
    about: "Ein gelöschtes Foto oder Hotel lässt sich 30 Tage lang vollständig zurückholen.",
    hotels: "Hotels",
    locked: "Der Papierkorb ist für alle, die bearbeiten dürfen.",
    empty: "Der Papierkorb ist leer",
    hotel: ["Hotel mit {count} Foto", "Hotel mit {count} Fotos"],
    kept: "Gelöscht am {deleted}, aufbewahrt bis {until}",
    restore: "Zurückholen",
    restored: "„{name}“ ist wieder da.",
    renamed: "Es heißt jetzt „{name}“, weil sein Name vergeben war.",
    purge: "Endgültig löschen",
    purgeTitle: "„{name}“ endgültig löschen?",
    purgeText: "Auch die Dateien werden gelöscht. Das lässt sich nicht rückgängig machen.",
    emptyAll: "Papierkorb leeren",
    emptyTitle: "Alles im Papierkorb endgültig löschen?",
  },
});
