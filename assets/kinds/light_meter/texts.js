import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    name: "Light meter",
    "warning.disconnected": "Is unplugged",
    "warning.paused": "Is paused",
    "warning.no_data": "Sends no readings",
    "warning.recording_stalled": "Its recording has stalled",
    "warning.recording_interrupted": "Its last recording was cut off",
    open: "Live value",
    "light.title": "Light meter",
    "light.about": "A Q-Series sensor on a serial port",
    "light.plug": "Plug it into the station",
    "light.plugText":
      "Use a USB serial adapter. The station’s user must be in the group “dialout”.",
    "light.find": "Find its port",
    "light.port": "Name its port",
    "light.portText": "Add this to config.toml, with your own port, and restart the station.",
    "light.contact": "The meter takes about ten seconds to answer.",
  },
  de: {
    name: "Lichtmesser",
    "warning.disconnected": "Ist nicht angeschlossen",
    "warning.paused": "Ist angehalten",
    "warning.no_data": "Sendet keine Messwerte",
    "warning.recording_stalled": "Die Aufzeichnung stockt",
    "warning.recording_interrupted": "Die letzte Aufzeichnung wurde unterbrochen",
    open: "Live-Wert",
    "light.title": "Lichtmesser",
    "light.about": "Ein Q-Series-Sensor am seriellen Anschluss",
    "light.plug": "An die Station anschließen",
    "light.plugText":
      "Nimm einen USB-Seriell-Adapter. Das Konto der Station muss in der Gruppe „dialout“ sein.",
    "light.find": "Anschluss finden",
    "light.port": "Den Anschluss eintragen",
    "light.portText":
      "Trag dies mit deinem Anschluss in config.toml ein und starte die Station neu.",
    "light.contact": "Das Messgerät antwortet nach etwa zehn Sekunden.",
  },
});
