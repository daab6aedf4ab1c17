import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    title: "Today",
    welcome: "Welcome to your station",
    welcomeText:
      "Show it your bee hotel, and it will tell you which nests are sealed and opened, and when.",
    "week.both": [
      "This week, {count} nest was sealed and {opened} opened.",
      "This week, {count} nests were sealed and {opened} opened.",
    ],
    "week.sealed": ["One nest was sealed this week.", "{count} nests were sealed this week."],
    "week.opened": ["One nest was opened this week.", "{count} nests were opened this week."],
    "week.unconfirmed": [
      "One nest seems to have changed. Another day will tell.",
      "{count} nests seem to have changed. Another day will tell.",
    ],
    "week.resting": [
      "A quiet week. One nest rests behind its plug.",
      "A quiet week. {count} nests rest behind their plugs.",
    ],
    "week.empty": "Every room is free, and waiting for the first bee.",
    "week.unseen": "No clear photo since {date}, so there is no telling what has changed.",
    "week.partlyUnseen": [
      "No change was seen, but one hotel has had no clear photo lately.",
      "No change was seen, but {count} hotels have had no clear photo lately.",
    ],
    "week.noHoles": "Waiting for a first look at the hotel.",
    "total.sealings": "Sealed in {year}",
    "total.openings": "Opened in {year}",
    "total.occupied": "Sealed now",
    attention: "Needs attention",
    manyDevices: "{count} devices need a look",
    "disk.low": "The disk is filling up",
    "disk.full": "The disk is full; photos are refused",
    "disk.free": "{free} free",
    driveMissing: "A drive is missing or failing",
    backupFailed: "The backup is not working",
    lately: "Lately",
    "lately.more": "Show more",
    "lately.empty": "No change yet",
    "lately.emptyText":
      "When a bee seals a nest, or one is opened, you will see it here, before and after.",
    conditions: "Right now",
    "conditions.none":
      "Nothing was measured in the last three hours. Give a camera its location for the weather, or add a sensor.",
    "conditions.guest": "There is no recent weather. Log in to see the station’s own sensors.",
    "photo.taken": "Photo: {when}",
    "photo.open": "Open hotel",
    "photo.none": "No photo with holes yet",
    "photo.noneText": "A camera sends one when it starts, and one at noon every day.",
  },
  de: {
    title: "Heute",
    welcome: "Willkommen bei deiner Station",
    welcomeText:
      "Zeig ihr dein Bienenhotel, und sie sagt dir, welche Nester wann verschlossen und geöffnet werden.",
    "week.both": [
      "Diese Woche wurde {count} Nest verschlossen und {opened} geöffnet.",
      "Diese Woche wurden {count} Nester verschlossen und {opened} geöffnet.",
    ],
    "week.sealed": [
      "Diese Woche wurde ein Nest verschlossen.",
      "Diese Woche wurden {count} Nester verschlossen.",
    ],
    "week.opened": [
      "Diese Woche wurde ein Nest geöffnet.",
      "Diese Woche wurden {count} Nester geöffnet.",
    ],
    "week.unconfirmed": [
      "Ein Nest scheint verändert. Ein weiterer Tag wird es zeigen.",
      "{count} Nester scheinen verändert. Ein weiterer Tag wird es zeigen.",
    ],
    "week.resting": [
      "Eine ruhige Woche. Ein Nest ruht hinter seinem Verschluss.",
      "Eine ruhige Woche. {count} Nester ruhen hinter ihrem Verschluss.",
    ],
    "week.empty": "Alle Zimmer sind frei und warten auf die erste Biene.",
    "week.unseen": "Seit dem {date} fehlt ein klares Foto. Ob sich etwas getan hat, ist offen.",
    "week.partlyUnseen": [
      "Keine Veränderung zu sehen, aber von einem Hotel fehlt ein neues klares Foto.",
      "Keine Veränderung zu sehen, aber von {count} Hotels fehlen neue klare Fotos.",
    ],
    "week.noHoles": "Der erste Blick aufs Hotel steht noch aus.",
    "total.sealings": "Verschlüsse {year}",
    "total.openings": "Öffnungen {year}",
    "total.occupied": "Jetzt belegt",
    attention: "Braucht Aufmerksamkeit",
    manyDevices: "{count} Geräte brauchen einen Blick",
    "disk.low": "Der Speicher wird knapp",
    "disk.full": "Der Speicher ist voll; Fotos werden abgewiesen",
    "disk.free": "{free} frei",
    driveMissing: "Ein Laufwerk fehlt oder ist defekt",
    backupFailed: "Die Sicherung funktioniert nicht",
    lately: "Zuletzt",
    "lately.more": "Mehr zeigen",
    "lately.empty": "Noch keine Veränderung",
    "lately.emptyText":
      "Wenn eine Biene ein Nest verschließt oder eines geöffnet wird, siehst du es hier, vorher und nachher.",
    conditions: "Gerade jetzt",
    "conditions.none":
      "In den letzten drei Stunden wurde nichts gemessen. Gib einer Kamera ihren Ort fürs Wetter, oder füge einen Sensor hinzu.",
    "conditions.guest":
      "Es gibt kein aktuelles Wetter. Melde dich an, um die Sensoren der Station zu sehen.",
    "photo.taken": "Foto: {when}",
    "photo.open": "Zum Hotel",
    "photo.none": "Noch kein Foto mit Löchern",
    "photo.noneText": "Eine Kamera sendet eines beim Start und eines jeden Mittag.",
  },
});
