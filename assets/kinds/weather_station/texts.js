import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    name: "Weather station",
    "weather.title": "Weather station",
    "weather.about": "Ecowitt, Ambient Weather, Froggit and their like",
    app: "Open the console’s settings",
    appText:
      "It keeps its maker’s firmware; there is nothing to install. In its app (WS View Plus) or on its web page, go to “Weather Services” and then “Customized”.",
    enter: "Enter this station",
    enterText:
      "Switch it on, choose the protocol “Ecowitt” or “Ambient Weather”, and set the interval to 300 seconds.",
    host: "Server",
    path: "Path",
    port: "Port",
    underground: "It offers only “Wunderground”",
    undergroundText: "Use this path instead. Make up a station ID and a key; neither may be empty.",
    contact:
      "It calls in within one interval. Every hotel then takes its weather from it, until you place it at a site.",
  },
  de: {
    name: "Wetterstation",
    "weather.title": "Wetterstation",
    "weather.about": "Ecowitt, Ambient Weather, Froggit und Verwandte",
    app: "Die Einstellungen der Konsole öffnen",
    appText:
      "Sie behält die Firmware ihres Herstellers; es ist nichts aufzuspielen. Geh in ihrer App (WS View Plus) oder auf ihrer Webseite zu „Weather Services“ und dann „Customized“.",
    enter: "Diese Station eintragen",
    enterText:
      "Schalte es ein, wähle das Protokoll „Ecowitt“ oder „Ambient Weather“ und stell das Intervall auf 300 Sekunden.",
    host: "Server",
    path: "Pfad",
    port: "Port",
    underground: "Sie bietet nur „Wunderground“ an",
    undergroundText:
      "Nimm stattdessen diesen Pfad. Denk dir eine Stations-ID und einen Schlüssel aus; beide dürfen nicht leer sein.",
    contact:
      "Sie meldet sich binnen eines Intervalls. Alle Hotels beziehen dann ihr Wetter von ihr, bis du ihr einen Standort gibst.",
  },
});
