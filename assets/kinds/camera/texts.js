import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    name: "Nest camera",
    "warning.boot_loop": "Keeps restarting",
    "advice.boot_loop": "A weak power supply or a thin cable is the usual cause.",
    "warning.heap_leak": "Is running out of memory",
    "advice.heap_leak": "It will restart by itself. Newer firmware may cure it.",
    "warning.photos_refused": "Some photos were not stored",
    "advice.photos_refused": "The reasons are under “Refused requests”.",
    "warning.damaged_photo": "Its last photo is damaged",
    "advice.damaged_photo": "If it happens again, check the ribbon cable and the power supply.",
    "warning.lower_resolution": "Its photos have become smaller",
    "advice.lower_resolution":
      "Raise the resolution in the camera’s own settings; an ESP32 CameraWebServer forgets it at every start. If you meant it, open “Aim and set up” and save.",
    "warning.no_clear_photo": "No clear photo for longer than usual",
    "advice.no_clear_photo":
      "It still reports, but its photos are missing, dark or blurred, or do not show the hotel. Check the lens, the view and the ribbon cable.",
    open: "Open hotel",
    deleteText:
      "The hotel and its photos stay. A HighFive camera that is still running will come back.",
    "source.title": "A camera you already own",
    "source.about": "A Pi camera, a webcam or a network camera",
    "inbox.title": "Trail camera or synced folder",
    "inbox.about": "Photos from a card, FTP or Syncthing",
    "camera.title": "Nest camera",
    "camera.about": "An ESP32-CAM with HighFive firmware",
    "camera.needs":
      "An ESP32-CAM board, a USB adapter for it, and 2.4 GHz Wi-Fi at the hotel. Its firmware comes from the HighFive project and is not part of HiveHive. A HighFive camera has it already; for a blank board, build it from that project:",
    "camera.flash": "Install the firmware",
    "camera.flashText": "Skip this for a camera that already works.",
    "camera.flashLogIn": "An admin can install it from this page.",
    "camera.noFirmware":
      "To install it from this page, first give the station the firmware’s file.",
    "camera.publish": "Upload it",
    "camera.flashByHand": "Download the image and run",
    "camera.flashVersion": "Install “{version}”",
    "camera.flashWarning":
      "Plug the camera in by USB. Installing erases its Wi-Fi and server settings.",
    "camera.choosePort": "Choose its port",
    "camera.flashing": "Installing. Leave it plugged in…",
    "camera.flashed": "The firmware is installed and checked.",
    "camera.flashFailed":
      "That did not work: {reason}. Hold the IO0 button while you plug it in, and try again.",
    "camera.wrongChip": "this is an {chip}, not a camera’s ESP32",
    "camera.wrongSum": "what was written differs from the image",
    "camera.wifiText":
      "A new camera opens a network called ESP32-Access-Point; its passphrase comes with the firmware. Join it, open http://192.168.4.1 and enter your own Wi-Fi (2.4 GHz).",
    "camera.point": "Tell it where the station is",
    "camera.pointText":
      "Plug it into this computer by USB. The button sends this line and restarts it.",
    "camera.pointByHand":
      "Plug it into a computer by USB, send this line from a serial terminal at 115200 baud, and restart it.",
    "camera.command": "Command",
    "camera.send": "Send over USB",
    "camera.sent": "The camera has the address and is restarting.",
    "camera.unconfirmed":
      "The camera did not confirm the address. Press its reset button and send again.",
    "camera.transcript": "What it said",
    "camera.contact": "It calls in a few seconds after it starts.",
    "serial.noSupport":
      "This browser cannot talk to USB devices. In Chrome or Edge on a computer, this page does it for you.",
    "serial.needsHttps":
      "This page can do it for you in Chrome or Edge on a computer, but browsers allow USB only on localhost or over HTTPS.",
    "heartbeat.title": "Last heartbeat",
    "heartbeat.none": "It has not sent one yet.",
    "heartbeat.uptime": "Running for",
    "heartbeat.boots": "Starts",
    "heartbeat.reset": "Last restart",
    "heartbeat.stage": "Was busy with",
    "heartbeat.heap": "Free memory",
    "heartbeat.minHeap": "Lowest free memory",
    "heartbeat.failures": "Failed heartbeats",
    "gaps.title": "Silences",
    "gaps.hint": "Times in which its hourly heartbeat did not arrive.",
    "gaps.none": "None so far.",
    "gaps.from": "From",
    "gaps.length": "Length",
    "telemetry.title": "Telemetry",
    "telemetry.hint": "What it sent along with its latest photos.",
    "telemetry.none": "Nothing yet.",
  },
  de: {
    name: "Nistkamera",
    "warning.boot_loop": "Startet immer wieder neu",
    "advice.boot_loop": "Meist liegt es an einem schwachen Netzteil oder einem dünnen Kabel.",
    "warning.heap_leak": "Der Arbeitsspeicher wird knapp",
    "advice.heap_leak": "Es startet von selbst neu. Neuere Firmware kann helfen.",
    "warning.photos_refused": "Einige Fotos wurden nicht gespeichert",
    "advice.photos_refused": "Die Gründe stehen unter „Abgewiesene Anfragen“.",
    "warning.damaged_photo": "Das letzte Foto ist beschädigt",
    "advice.damaged_photo": "Wenn das wieder vorkommt, prüfe Flachbandkabel und Netzteil.",
    "warning.lower_resolution": "Ihre Fotos sind kleiner geworden",
    "advice.lower_resolution":
      "Erhöhe die Auflösung in den Einstellungen der Kamera; ein ESP32 CameraWebServer vergisst sie bei jedem Start. War es Absicht, öffne „Ausrichten und einrichten“ und speichere.",
    "warning.no_clear_photo": "Ungewöhnlich lange kein klares Foto",
    "advice.no_clear_photo":
      "Sie meldet sich noch, aber ihre Fotos fehlen, sind dunkel oder unscharf oder zeigen das Hotel nicht. Prüfe Linse, Blickfeld und Flachbandkabel.",
    open: "Zum Hotel",
    deleteText:
      "Das Hotel und seine Fotos bleiben. Eine HighFive-Kamera, die noch läuft, meldet sich wieder an.",
    "source.title": "Eine Kamera, die du schon hast",
    "source.about": "Pi-Kamera, Webcam oder Netzwerkkamera",
    "inbox.title": "Wildkamera oder geteilter Ordner",
    "inbox.about": "Fotos von einer Karte, per FTP oder Syncthing",
    "camera.title": "Nistkamera",
    "camera.about": "Eine ESP32-CAM mit HighFive-Firmware",
    "camera.needs":
      "Eine ESP32-CAM, einen USB-Adapter dafür und WLAN mit 2,4 GHz am Hotel. Ihre Firmware stammt vom Projekt HighFive und gehört nicht zu HiveHive. Eine HighFive-Kamera hat sie schon; für eine leere Platine baust du sie aus diesem Projekt:",
    "camera.flash": "Firmware aufspielen",
    "camera.flashText": "Bei einer Kamera, die schon läuft, kannst du das überspringen.",
    "camera.flashLogIn": "Admins können sie von dieser Seite aus aufspielen.",
    "camera.noFirmware":
      "Um sie von dieser Seite aufzuspielen, gib der Station zuerst die Datei der Firmware.",
    "camera.publish": "Jetzt hochladen",
    "camera.flashByHand": "Abbild herunterladen und ausführen",
    "camera.flashVersion": "„{version}“ aufspielen",
    "camera.flashWarning":
      "Schließ die Kamera per USB an. Dabei werden ihre WLAN- und Server-Einstellungen gelöscht.",
    "camera.choosePort": "Anschluss wählen",
    "camera.flashing": "Wird aufgespielt. Bitte angeschlossen lassen …",
    "camera.flashed": "Die Firmware ist aufgespielt und geprüft.",
    "camera.flashFailed":
      "Das hat nicht geklappt: {reason}. Halte beim Einstecken die Taste IO0 gedrückt und versuch es noch einmal.",
    "camera.wrongChip": "das ist ein {chip}, nicht der ESP32 einer Kamera",
    "camera.wrongSum": "das Geschriebene weicht vom Abbild ab",
    "camera.wifiText":
      "Eine neue Kamera öffnet ein Netz namens ESP32-Access-Point; das Passwort gehört zur Firmware. Tritt ihm bei, öffne http://192.168.4.1 und trag dein eigenes WLAN (2,4 GHz) ein.",
    "camera.point": "Ihr sagen, wo die Station ist",
    "camera.pointText":
      "Schließ sie per USB an diesen Computer an. Der Knopf sendet diese Zeile und startet sie neu.",
    "camera.pointByHand":
      "Schließ sie per USB an einen Computer an, sende diese Zeile aus einem seriellen Terminal mit 115200 Baud und starte sie neu.",
    "camera.command": "Befehl",
    "camera.send": "Über USB senden",
    "camera.sent": "Die Kamera hat die Adresse und startet neu.",
    "camera.unconfirmed":
      "Die Kamera hat die Adresse nicht bestätigt. Drück ihre Reset-Taste und sende noch einmal.",
    "camera.transcript": "Ihre Antwort",
    "camera.contact": "Sie meldet sich wenige Sekunden nach dem Start.",
    "serial.noSupport":
      "Dieser Browser kann nicht mit USB-Geräten sprechen. In Chrome oder Edge am Computer erledigt diese Seite das für dich.",
    "serial.needsHttps":
      "In Chrome oder Edge am Computer kann diese Seite das für dich tun, aber Browser erlauben USB nur auf localhost oder über HTTPS.",
    "heartbeat.title": "Letztes Lebenszeichen",
    "heartbeat.none": "Es hat noch keines gesendet.",
    "heartbeat.uptime": "Läuft seit",
    "heartbeat.boots": "Starts",
    "heartbeat.reset": "Letzter Neustart",
    "heartbeat.stage": "War beschäftigt mit",
    "heartbeat.heap": "Freier Speicher",
    "heartbeat.minHeap": "Tiefster Stand",
    "heartbeat.failures": "Fehlversuche",
    "gaps.title": "Funkpausen",
    "gaps.hint": "Zeiten, in denen das stündliche Lebenszeichen ausblieb.",
    "gaps.none": "Bisher keine.",
    "gaps.from": "Ab",
    "gaps.length": "Dauer",
    "telemetry.title": "Telemetrie",
    "telemetry.hint": "Was sie mit ihren letzten Fotos mitgeschickt hat.",
    "telemetry.none": "Noch nichts.",
  },
});
