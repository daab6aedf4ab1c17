import { translator } from "../../../lib/i18n.js";

export const t = translator({
  en: {
    report: "Report",
    timeLapse: "Time-lapse",
    saveTimeLapse: "Download as a GIF",
    title: "Season report {year}",
    about:
      "The year at {hotel} in one file, to print or to pass on. It opens in any browser, without the station.",
    language: "Language of the report",
    photos: "With the first and the last photo",
    privatePhotos: "With the first and the last photo, although this station keeps photos private",
    notes: "With the notes on this hotel",
    download: "Download",
  },
  de: {
    report: "Bericht",
    timeLapse: "Zeitraffer",
    saveTimeLapse: "Als GIF herunterladen",
    title: "Saisonbericht {year}",
    about:
      "Das Jahr von „{hotel}“ in einer Datei, zum Drucken oder Weitergeben. Sie öffnet sich in jedem Browser, auch ohne die Station.",
    language: "Sprache des Berichts",
    photos: "Mit dem ersten und dem letzten Foto",
    privatePhotos:
      "Mit dem ersten und dem letzten Foto, obwohl Fotos auf dieser Station privat sind",
    notes: "Mit den Notizen zu diesem Hotel",
    download: "Herunterladen",
  },
});
