import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    "plug.other": "Other plugs",
    "plug.unknown": "Material unknown",
    sealing: "Sealings",
    opening: "Openings",
    "sealing.count": ["{count} sealing", "{count} sealings"],
    "opening.count": ["{count} opening", "{count} openings"],
    soFar: "so far",
    few: "Too few to give dates.",
    sparse: "The photos lie too far apart to name every date. One every two weeks is enough.",
    by: "{percent}% by",
    undated: "unknown",
    degreeDays: "{sum} degree days",
    dates: "When it happened",
    "dates.key":
      "The bar runs from 10% to 90%, and the dot is at half. The thin lines show how far off these may be, given the photos and the number of nests. Under a date are the days that the photos allow for it.",
    compareYears: "Compare years",
    "table.nest_events": "Each sealing and opening",
    "table.hotel_seasons": "The season in one row",
    "table.hotel_weather": "Each day's weather",
    "table.detections": "Each hole in each photo",

    "contrast.sealed":
      "On the {days} days with {events} sealings, the high averaged {busy}, with {busyHours} hours fit for flight. On the {others} days between them it was {other}, with {otherHours} hours.",
    "contrast.opened":
      "On the {days} days with {events} openings, the high averaged {busy}, with {busyHours} hours fit for flight. On the {others} days between them it was {other}, with {otherHours} hours.",
    "contrast.chance": "So small a difference in warmth can be chance.",
    "sum.degreeDays": "Degree days above {base} °C",
    "sum.flightHours": "Hours fit for flight",
    hoursPerDay: "hours a day",
    flightAndWarmth: "{hours} h, and {sum} degree days since 1 January",
    "sum.rain": "Rain",
    "sum.period": "Sums for {days}.",
    "sum.flightMeans":
      "An hour is fit for flight in daylight from {from} °C, unless rain or strong wind was measured.",
    source: ["{name} ({count} day)", "{name} ({count} days)"],
    "source.temperature": "Temperature from {names}.",
    "source.rain": "Rain from {names}.",
    "source.wind": "Wind from {names}.",
    "source.light": "Light from {names}.",
    gaps: [
      "{count} day lacks some or all of its temperatures ({missing}).",
      "{count} days lack some or all of their temperatures ({missing}).",
    ],

    outlook: "What comes next",
    expected: [
      "{count} sealed nest is likely to open between {first} and {last}",
      "{count} sealed nests are likely to open between {first} and {last}",
    ],
    "expected.begun": [
      "{count} sealed nest is likely to open by {last}",
      "{count} sealed nests are likely to open by {last}",
    ],
    "method.own_dates": "Going by this hotel's dates of {years}",
    "method.own_degree_days": "Going by this hotel's openings in {years} and this year's warmth",
    "method.osmia_bicornis":
      "Going by the published ALMaSS model (Ziółkowska et al. 2023), not tested here. It is for females, and males open a nest about a week earlier",
    "method.osmia_cornifrons":
      "Going by a published degree-day model (Adams 2001), not tested here. It is for females, and males open a nest about a week earlier",
    noForecast: ["No forecast for {count} sealed nest", "No forecast for {count} sealed nests"],
    "lacks.species":
      "There is no earlier spring to go by. If you know that red mason bees live there, name the species",
    "lacks.model":
      "There is no earlier spring to go by, and the station has no model for this species",
    "lacks.place":
      "The model needs the temperatures since autumn. Place the hotel on the map, so that the station can fetch them",
    "lacks.weather":
      "The model needs the temperatures since autumn. They come within the hour if the station fetches the weather, or you can import them",
    "lacks.date": "In this winter’s weather, the published model reaches no date",
    wasExpected: "Forecast of {date}: {first} to {last}",
    "error.exact": "Half had opened by the very day that was forecast",
    "error.later": [
      "Half had opened {count} day later than forecast",
      "Half had opened {count} days later than forecast",
    ],
    "error.earlier": [
      "Half had opened {count} day earlier than forecast",
      "Half had opened {count} days earlier than forecast",
    ],
    "error.undated": "The photos lie too far apart to judge the forecast",
    "error.none": "None of the nests has opened as forecast",
    inRange: "{inside} of {opened} opened within it",
    "inRange.unsure": "{inside} of {opened} opened within it, and {unsure} more may have",
    overdue: [
      "{count} nest is still sealed after its second summer",
      "{count} nests are still sealed after their second summer",
    ],
    "overdue.advice":
      "The brood has probably died, though some bees take two years. Have a look before you clear a hole.",
    more: "{count} more",
    fewer: "Show fewer",
    forecasts: "Forecasts",
    "forecasts.hint": "When the nests of the year before were expected to open",
    "forecasts.all": ["The forecast as it was made", "All {count} forecasts as they were made"],
    "forecast.madeOn": "Made on",
    "forecast.nests": "Nests",
    "forecast.range": "Range",
    "forecast.half": "Half by",
    "forecast.error": "Came later by",
    days: "{days} d",
  },
  de: {
    "plug.other": "Andere Verschlüsse",
    "plug.unknown": "Material unbekannt",
    sealing: "Verschlüsse",
    opening: "Öffnungen",
    "sealing.count": ["{count} Verschluss", "{count} Verschlüsse"],
    "opening.count": ["{count} Öffnung", "{count} Öffnungen"],
    soFar: "bisher",
    few: "Zu wenige, um Termine zu nennen.",
    sparse:
      "Die Fotos liegen zu weit auseinander, um jeden Termin zu nennen. Eines alle zwei Wochen genügt.",
    by: "{percent} % bis",
    undated: "unbekannt",
    degreeDays: "{sum} Gradtage",
    dates: "Wann es geschah",
    "dates.key":
      "Der Balken reicht von 10 % bis 90 %, der Punkt steht bei der Hälfte. Die dünnen Linien zeigen, wie unsicher das bei diesen Fotos und dieser Zahl von Nestern ist. Unter einem Termin stehen die Tage, die die Fotos dafür zulassen.",
    compareYears: "Jahre vergleichen",
    "table.nest_events": "Jeder Verschluss und jede Öffnung",
    "table.hotel_seasons": "Die Saison in einer Zeile",
    "table.hotel_weather": "Das Wetter jedes Tages",
    "table.detections": "Jedes Loch auf jedem Foto",

    "contrast.sealed":
      "An den {days} Tagen mit {events} Verschlüssen lag der Höchstwert im Mittel bei {busy}, mit {busyHours} Stunden Flugwetter. An den {others} Tagen dazwischen waren es {other} und {otherHours} Stunden.",
    "contrast.opened":
      "An den {days} Tagen mit {events} Öffnungen lag der Höchstwert im Mittel bei {busy}, mit {busyHours} Stunden Flugwetter. An den {others} Tagen dazwischen waren es {other} und {otherHours} Stunden.",
    "contrast.chance": "Ein so kleiner Unterschied in der Wärme kann Zufall sein.",
    "sum.degreeDays": "Gradtage über {base} °C",
    "sum.flightHours": "Stunden Flugwetter",
    hoursPerDay: "Stunden pro Tag",
    flightAndWarmth: "{hours} Std., und {sum} Gradtage seit dem 1. Januar",
    "sum.rain": "Regen",
    "sum.period": "Summen für {days}.",
    "sum.flightMeans":
      "Flugwetter heißt Tageslicht und mindestens {from} °C, ohne gemessenen Regen oder starken Wind.",
    source: ["{name} ({count} Tag)", "{name} ({count} Tage)"],
    "source.temperature": "Temperatur von {names}.",
    "source.rain": "Regen von {names}.",
    "source.wind": "Wind von {names}.",
    "source.light": "Licht von {names}.",
    gaps: [
      "An {count} Tag fehlen die Temperaturen ganz oder teilweise ({missing}).",
      "An {count} Tagen fehlen die Temperaturen ganz oder teilweise ({missing}).",
    ],

    outlook: "Was als Nächstes kommt",
    expected: [
      "{count} verschlossenes Nest öffnet sich wohl zwischen dem {first} und dem {last}",
      "{count} verschlossene Nester öffnen sich wohl zwischen dem {first} und dem {last}",
    ],
    "expected.begun": [
      "{count} verschlossenes Nest öffnet sich wohl bis zum {last}",
      "{count} verschlossene Nester öffnen sich wohl bis zum {last}",
    ],
    "method.own_dates": "Nach den Terminen dieses Hotels von {years}",
    "method.own_degree_days":
      "Nach den Öffnungen dieses Hotels von {years} und der Wärme dieses Jahres",
    "method.osmia_bicornis":
      "Nach dem veröffentlichten Modell ALMaSS (Ziółkowska et al. 2023), hier nicht geprüft. Es gilt für Weibchen, Männchen öffnen ein Nest etwa eine Woche früher",
    "method.osmia_cornifrons":
      "Nach einem veröffentlichten Gradtag-Modell (Adams 2001), hier nicht geprüft. Es gilt für Weibchen, Männchen öffnen ein Nest etwa eine Woche früher",
    noForecast: [
      "Keine Vorhersage für {count} verschlossenes Nest",
      "Keine Vorhersage für {count} verschlossene Nester",
    ],
    "lacks.species":
      "Es gibt noch keinen früheren Frühling zum Vergleich. Wenn du weißt, dass dort Rostrote Mauerbienen wohnen, trage die Art ein",
    "lacks.model":
      "Es gibt noch keinen früheren Frühling zum Vergleich, und die Station hat kein Modell für diese Art",
    "lacks.place":
      "Das Modell braucht die Temperaturen seit dem Herbst. Setze das Hotel auf die Karte, damit die Station sie abrufen kann",
    "lacks.weather":
      "Das Modell braucht die Temperaturen seit dem Herbst. Sie kommen binnen einer Stunde, wenn die Station das Wetter abruft, oder du importierst sie",
    "lacks.date": "Mit dem Wetter dieses Winters kommt das veröffentlichte Modell zu keinem Termin",
    wasExpected: "Vorhersage vom {date}: {first} bis {last}",
    "error.exact": "Die Hälfte war genau am vorhergesagten Tag geöffnet",
    "error.later": [
      "Die Hälfte war {count} Tag später geöffnet als vorhergesagt",
      "Die Hälfte war {count} Tage später geöffnet als vorhergesagt",
    ],
    "error.earlier": [
      "Die Hälfte war {count} Tag früher geöffnet als vorhergesagt",
      "Die Hälfte war {count} Tage früher geöffnet als vorhergesagt",
    ],
    "error.undated": "Die Fotos liegen zu weit auseinander, um die Vorhersage zu prüfen",
    "error.none": "Keines der Nester hat sich wie vorhergesagt geöffnet",
    inRange: "{inside} von {opened} öffneten sich in dieser Zeit",
    "inRange.unsure":
      "{inside} von {opened} öffneten sich in dieser Zeit, {unsure} weitere vielleicht",
    overdue: [
      "{count} Nest ist nach seinem zweiten Sommer noch verschlossen",
      "{count} Nester sind nach ihrem zweiten Sommer noch verschlossen",
    ],
    "overdue.advice":
      "Die Brut ist wohl abgestorben, doch manche Bienen brauchen zwei Jahre. Sieh nach, bevor du ein Loch ausräumst.",
    more: "{count} weitere",
    fewer: "Weniger zeigen",
    forecasts: "Vorhersagen",
    "forecasts.hint": "Wann sich die Nester des Vorjahres öffnen sollten",
    "forecasts.all": ["Die Vorhersage im Einzelnen", "Alle {count} Vorhersagen im Einzelnen"],
    "forecast.madeOn": "Erstellt am",
    "forecast.nests": "Nester",
    "forecast.range": "Zeitraum",
    "forecast.half": "Hälfte bis",
    "forecast.error": "Kam später um",
    days: "{days} T.",
  },
});
