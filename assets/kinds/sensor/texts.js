import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    name: "Climate sensor",
    "warning.default_name": "Still has its factory name",
    "advice.default_name":
      "Sensors that share a name are mixed up. Give it its own with “deviceid” on its console.",
    "sensor.title": "Climate sensor",
    "sensor.about": "An ESP32 for air and soil",
    "sensor.key": "Make it a key",
    "sensor.nameHint": "Letters, digits and dashes. Every sensor needs its own.",
    "sensor.makeKey": "Make the key",
    "sensor.console": "Enter it on the sensor",
    "sensor.consoleText":
      "Open its serial console. Type “api” and give this address and the key, then “deviceid” and its name, then “save”.",
    "sensor.url": "Data address",
    "sensor.id": "Device id",
    "sensor.contact": "Its first readings take about two minutes.",
  },
  de: {
    name: "Klimasensor",
    "warning.default_name": "Trägt noch den Werksnamen",
    "advice.default_name":
      "Sensoren mit gleichem Namen werden vermischt. Gib ihm mit „deviceid“ in seiner Konsole einen eigenen.",
    "sensor.title": "Klimasensor",
    "sensor.about": "Ein ESP32 für Luft und Boden",
    "sensor.key": "Einen Schlüssel erstellen",
    "sensor.nameHint": "Buchstaben, Ziffern und Bindestriche. Jeder Sensor braucht einen eigenen.",
    "sensor.makeKey": "Schlüssel erstellen",
    "sensor.console": "Am Sensor eintragen",
    "sensor.consoleText":
      "Öffne seine serielle Konsole. Tippe „api“ und gib diese Adresse und den Schlüssel an, dann „deviceid“ und den Namen, dann „save“.",
    "sensor.url": "Datenadresse",
    "sensor.id": "Gerätekennung",
    "sensor.contact": "Die ersten Messwerte brauchen etwa zwei Minuten.",
  },
});
