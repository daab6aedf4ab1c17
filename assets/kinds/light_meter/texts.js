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
      "Use a USB serial adapter. The meter keeps its maker’s firmware; there is nothing to install.",
    "light.usual": "With one adapter, the port is usually",
    "light.several": "The station has several adapters",
    "light.find": "On the station, this lists them by name",
    "light.port": "Name its port",
    "light.portText":
      "Enter the port in the settings, let the station restart, and come back here.",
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
      "Nimm einen USB-Seriell-Adapter. Das Messgerät behält die Firmware seines Herstellers; es ist nichts aufzuspielen.",
    "light.usual": "Bei einem einzigen Adapter heißt der Anschluss meist",
    "light.several": "Die Station hat mehrere Adapter",
    "light.find": "Auf der Station listet das sie mit Namen auf",
    "light.port": "Den Anschluss eintragen",
    "light.portText":
      "Trag den Anschluss in den Einstellungen ein, lass die Station neu starten und komm hierher zurück.",
    "light.contact": "Das Messgerät antwortet nach etwa zehn Sekunden.",
  },
});
