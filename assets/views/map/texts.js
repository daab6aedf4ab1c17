import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    title: "Map",
    rounded: "Positions are rounded to about a kilometre, to protect the nests.",
    hotels: "Hotels",
    cluster: "{count} hotels",
    unplaced: "No location yet",
    place: "Place",
    placing: "Move the map until “{name}” is in the ring.",
    placeHere: "Place it here",
    zoomFirst: "Zoom in further first. From so far away, the ring covers a whole region.",
    none: "No hotel yet",
    noneText: "Each one appears here once it has a location.",
    noTiles:
      "This station loads no map from the internet. Directions and distances are still true.",
    zoomIn: "Zoom in",
    zoomOut: "Zoom out",
  },
  de: {
    title: "Karte",
    rounded: "Orte sind zum Schutz der Nester auf etwa einen Kilometer gerundet.",
    hotels: "Hotels",
    cluster: "{count} Hotels",
    unplaced: "Noch ohne Ort",
    place: "Verorten",
    placing: "Verschiebe die Karte, bis „{name}“ im Ring liegt.",
    placeHere: "Hier setzen",
    zoomFirst: "Zoom erst näher heran. Aus dieser Ferne deckt der Ring eine ganze Region ab.",
    none: "Noch kein Hotel",
    noneText: "Jedes erscheint hier, sobald es einen Ort hat.",
    noTiles:
      "Diese Station lädt keine Karte aus dem Internet. Richtungen und Abstände stimmen trotzdem.",
    zoomIn: "Vergrößern",
    zoomOut: "Verkleinern",
  },
});
