import { translator } from "../lib/i18n.js";

export const t = translator({
  en: {
    needs: "What you need",
    settings: "Open the settings",
    key: "Key",
    keyOnce: "Copy it now: the station cannot show it again.",
    wifi: "Connect it to your Wi-Fi",
    contact: "Wait for first contact",
    waiting: "Listening…",
    arrived: "“{name}” has called in.",
    arrivedNext: "Name and place it",
    refused: "A request from {address} was turned away ({when}): {reason}",
    loopback:
      "No other device can reach this address: the station listens on this computer only. Start it with “--host 0.0.0.0”.",
  },
  de: {
    needs: "Was du brauchst",
    settings: "Einstellungen öffnen",
    key: "Schlüssel",
    keyOnce: "Kopiere ihn jetzt: Die Station kann ihn nicht noch einmal zeigen.",
    wifi: "Mit deinem WLAN verbinden",
    contact: "Auf den ersten Kontakt warten",
    waiting: "Die Station lauscht …",
    arrived: "„{name}“ hat sich gemeldet.",
    arrivedNext: "Benennen und verorten",
    refused: "Eine Anfrage von {address} wurde abgewiesen ({when}): {reason}",
    loopback:
      "Diese Adresse erreicht kein anderes Gerät: Die Station lauscht nur auf diesem Computer. Starte sie mit „--host 0.0.0.0“.",
  },
});
