import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    name: "Climate sensor",
    "warning.default_name": "Still has its factory name",
    "advice.default_name":
      "Sensors that share a name are mixed up. Give it its own with “deviceid” on its console.",
    "sensor.title": "Climate sensor",
    "sensor.about": "An ESP32 for air and soil",
    "sensor.needs":
      "A home-built ESP32 unit with a BME280, a DS18B20 or a soil probe, and a USB cable. Its firmware comes from whoever built it and is not part of HiveHive. It is the right one if its console knows the commands “api” and “deviceid”, as version 1.0.16 does.",
    "sensor.otherwise":
      "No such unit? A weather station, a smart-home sensor or a logger from a shop needs no firmware from you.",
    "sensor.key": "Make it a key",
    "sensor.nameHint": "Letters, digits and dashes. Every sensor needs its own.",
    "sensor.makeKey": "Make the key",
    "sensor.console": "Enter it on the sensor",
    "sensor.consoleText":
      "Plug it into a computer by USB and open its console, with the Arduino IDE’s Serial Monitor for instance. Type “api” and give this address and the key, then “deviceid” and its name, then “save”.",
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
    "sensor.needs":
      "Ein selbst gebautes ESP32-Gerät mit BME280, DS18B20 oder Bodenfühler und ein USB-Kabel. Die Firmware kommt von der Person, die es gebaut hat, und gehört nicht zu HiveHive. Sie passt, wenn ihre Konsole die Befehle „api“ und „deviceid“ kennt, wie Version 1.0.16.",
    "sensor.otherwise":
      "Kein solches Gerät? Eine Wetterstation, ein Smart-Home-Sensor oder ein Logger aus dem Handel braucht keine Firmware von dir.",
    "sensor.key": "Einen Schlüssel erstellen",
    "sensor.nameHint": "Buchstaben, Ziffern und Bindestriche. Jeder Sensor braucht einen eigenen.",
    "sensor.makeKey": "Schlüssel erstellen",
    "sensor.console": "Am Sensor eintragen",
    "sensor.consoleText":
      "Schließ ihn per USB an einen Computer an und öffne seine Konsole, etwa mit dem seriellen Monitor der Arduino IDE. Tippe „api“ und gib diese Adresse und den Schlüssel an, dann „deviceid“ und den Namen, dann „save“.",
    "sensor.url": "Datenadresse",
    "sensor.id": "Gerätekennung",
    "sensor.contact": "Die ersten Messwerte brauchen etwa zwei Minuten.",
  },
});
