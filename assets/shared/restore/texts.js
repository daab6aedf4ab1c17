import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    title: "Restore a backup",
    intro: "The backup is checked first. Nothing changes until you confirm.",
    introNew: "The backup is checked, and the station then carries on where it left off.",
    none: "No backup was found on the station or its drives. Plug in the backup drive, or upload a file.",
    unreadable: "These files could not be read as backups: {files}",
    withPhotos: "with photos",
    withoutPhotos: "without photos",
    thisStation: "of this station",
    choose: "Choose",
    restore: "Restore",
    upload: "Upload a backup file",
    tooLarge:
      "The station has room for an upload of {room}. Put this backup on a USB drive, and choose it from there.",
    tooLargeForProxy:
      "The proxy in front of the station refuses a file of this size. Upload it at the station’s own address, or choose it from a USB drive.",
    "stage.receiving": "Uploading…",
    "stage.checking": "Checking every file…",
    "stage.unpacking": "Unpacking…",
    "stage.restarting": "Restarting with the restored data…",
    intact: "The backup of {date} is intact.",
    replacesAll: "The station goes back to that day, with its photos, users and settings.",
    replacesDatabase:
      "Readings, corrections, notes and users go back to that day. Photos and settings stay as they are.",
    otherStation:
      "It comes from another station. Its data, users, passwords and settings take the place of those here.",
    noPhotos: "It holds no photos.",
    databaseOnly: "Only the database; keep the photos and settings of today",
    setAside: "What is replaced is set aside on the station, not deleted.",
    done: "The backup is restored. Log in with the password that you had when it was made.",
    keptIn: "What was there before is in {folder}.",
    open: "Open the station",
  },
  de: {
    title: "Sicherung wiederherstellen",
    intro: "Die Sicherung wird zuerst geprüft. Nichts ändert sich, bevor du bestätigst.",
    introNew: "Die Sicherung wird geprüft, dann macht die Station dort weiter, wo sie war.",
    none: "Auf der Station und ihren Laufwerken liegt keine Sicherung. Steck das Sicherungslaufwerk an oder lade eine Datei hoch.",
    unreadable: "Diese Dateien ließen sich nicht als Sicherung lesen: {files}",
    withPhotos: "mit Fotos",
    withoutPhotos: "ohne Fotos",
    thisStation: "von dieser Station",
    choose: "Wählen",
    restore: "Wiederherstellen",
    upload: "Sicherungsdatei hochladen",
    tooLarge:
      "Die Station hat Platz, um {room} hochzuladen. Leg diese Sicherung auf ein USB-Laufwerk und wähle sie von dort.",
    tooLargeForProxy:
      "Der Proxy vor der Station lehnt eine Datei dieser Größe ab. Lade sie über die eigene Adresse der Station hoch, oder wähle sie von einem USB-Laufwerk.",
    "stage.receiving": "Lädt hoch …",
    "stage.checking": "Prüft jede Datei …",
    "stage.unpacking": "Entpackt …",
    "stage.restarting": "Startet mit den wiederhergestellten Daten neu …",
    intact: "Die Sicherung vom {date} ist unversehrt.",
    replacesAll: "Die Station kehrt zu diesem Tag zurück, mit Fotos, Konten und Einstellungen.",
    replacesDatabase:
      "Messwerte, Korrekturen, Notizen und Konten kehren zu diesem Tag zurück. Fotos und Einstellungen bleiben, wie sie sind.",
    otherStation:
      "Sie stammt von einer anderen Station. Deren Daten, Konten, Passwörter und Einstellungen ersetzen die hiesigen.",
    noPhotos: "Sie enthält keine Fotos.",
    databaseOnly: "Nur die Datenbank; die heutigen Fotos und Einstellungen behalten",
    setAside: "Was ersetzt wird, legt die Station beiseite, statt es zu löschen.",
    done: "Die Sicherung ist wiederhergestellt. Melde dich mit dem Passwort von damals an.",
    keptIn: "Was vorher da war, liegt in {folder}.",
    open: "Station öffnen",
  },
});
