import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    title: "Today",
    addPhotos: "Add photos",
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
      "One nest seems to have changed. Another day’s photo will tell.",
      "{count} nests seem to have changed. Another day’s photo will tell.",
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
    "week.found": [
      "One hole was found sealed. The next photos will show what changes.",
      "{count} holes were found sealed. The next photos will show what changes.",
    ],
    "week.noneSure": "No hole is known to be sealed yet.",
    "total.sealings": "New seals seen in {year}",
    "total.openings": "Openings seen in {year}",
    "total.occupied": "Sealed now",
    "total.apart": "Counted apart: {holes}",
    attention: "Needs attention",
    photoDue: "Time for a photo",
    photosWaiting: ["{count} photo is waiting", "{count} photos are waiting"],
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
    "conditions.none": "Nothing was measured in the last three hours.",
    "conditions.guest": "There is no recent weather. Log in to see the station’s own sensors.",
    "photo.taken": "Photo: {when}",
    "photo.open": "Open hotel",
    "photo.none": "No photo with holes yet",
    "photo.noneText": "Open the hotel to add a photo, or to mark the holes in one yourself.",
    "since.both": [
      "Since {date}, {count} nest was sealed and {opened} opened.",
      "Since {date}, {count} nests were sealed and {opened} opened.",
    ],
    "since.sealed": [
      "Since {date}, one nest was sealed.",
      "Since {date}, {count} nests were sealed.",
    ],
    "since.opened": [
      "Since {date}, one nest was opened.",
      "Since {date}, {count} nests were opened.",
    ],
    stationTime: "{time} at the station, whose time all pages show",
  },
  de: {
    title: "Heute",
    addPhotos: "Fotos hinzufügen",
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
      "Ein Nest scheint verändert. Das Foto eines weiteren Tages wird es zeigen.",
      "{count} Nester scheinen verändert. Das Foto eines weiteren Tages wird es zeigen.",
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
    "week.found": [
      "Ein Loch wurde verschlossen vorgefunden. Die nächsten Fotos zeigen, was sich tut.",
      "{count} Löcher wurden verschlossen vorgefunden. Die nächsten Fotos zeigen, was sich tut.",
    ],
    "week.noneSure": "Noch ist kein Loch sicher verschlossen.",
    "total.sealings": "Neue Verschlüsse {year} gesehen",
    "total.openings": "Öffnungen {year} gesehen",
    "total.occupied": "Jetzt verschlossen",
    "total.apart": "Getrennt gezählt: {holes}",
    attention: "Braucht Aufmerksamkeit",
    photoDue: "Zeit für ein Foto",
    photosWaiting: ["{count} Foto wartet", "{count} Fotos warten"],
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
    "conditions.none": "In den letzten drei Stunden wurde nichts gemessen.",
    "conditions.guest":
      "Es gibt kein aktuelles Wetter. Melde dich an, um die Sensoren der Station zu sehen.",
    "photo.taken": "Foto: {when}",
    "photo.open": "Zum Hotel",
    "photo.none": "Noch kein Foto mit Löchern",
    "photo.noneText":
      "Öffne das Hotel, um ein Foto hinzuzufügen oder die Löcher selbst zu markieren.",
    "since.both": [
      "Seit dem {date} wurde {count} Nest verschlossen und {opened} geöffnet.",
      "Seit dem {date} wurden {count} Nester verschlossen und {opened} geöffnet.",
    ],
    "since.sealed": [
      "Seit dem {date} wurde ein Nest verschlossen.",
      "Seit dem {date} wurden {count} Nester verschlossen.",
    ],
    "since.opened": [
      "Seit dem {date} wurde ein Nest geöffnet.",
      "Seit dem {date} wurden {count} Nester geöffnet.",
    ],
    stationTime: "{time} an der Station; alle Seiten zeigen ihre Zeit",
  },
});
