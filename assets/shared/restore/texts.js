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
    replacesAll: "The station goes back to that day, with its photos and settings.",
    replacesDatabase:
      "Readings, corrections and notes go back to that day. Photos and settings stay as they are.",
    otherStation:
      "It comes from another station. Its data, users, passwords and settings take the place of those here.",
    accessStays:
      "Users, passwords and keys stay as they are today, and revoked links stay revoked.",
    noPhotos:
      "This backup holds the nests’ history, readings and notes, but no photos, recordings or firmware.",
    blank: "The pictures stay blank until you restore a backup with photos.",
    databaseOnly: "Only the database; keep the photos and settings of today",
    setAside: "What is replaced is set aside on the station, not deleted.",
    done: "The backup is restored.",
    doneWithoutPhotos: "The database is restored. The backup held no photos.",
    logInAsToday: "Log in again with your present password.",
    logInAsThen:
      "Log in with the password that you had when it was made. Users, keys and links are those of that day, so revoke again what you have revoked since.",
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
    replacesAll: "Die Station kehrt zu diesem Tag zurück, mit Fotos und Einstellungen.",
    replacesDatabase:
      "Messwerte, Korrekturen und Notizen kehren zu diesem Tag zurück. Fotos und Einstellungen bleiben, wie sie sind.",
    otherStation:
      "Sie stammt von einer anderen Station. Deren Daten, Konten, Passwörter und Einstellungen ersetzen die hiesigen.",
    accessStays:
      "Konten, Passwörter und Schlüssel bleiben wie heute, und widerrufene Links bleiben widerrufen.",
    noPhotos:
      "Diese Sicherung enthält den Verlauf der Nester, Messwerte und Notizen, aber keine Fotos, Aufzeichnungen oder Firmware.",
    blank: "Die Bilder bleiben leer, bis du eine Sicherung mit Fotos wiederherstellst.",
    databaseOnly: "Nur die Datenbank; die heutigen Fotos und Einstellungen behalten",
    setAside: "Was ersetzt wird, legt die Station beiseite, statt es zu löschen.",
    done: "Die Sicherung ist wiederhergestellt.",
    doneWithoutPhotos: "Die Datenbank ist wiederhergestellt. Die Sicherung enthielt keine Fotos.",
    logInAsToday: "Melde dich mit deinem heutigen Passwort neu an.",
    logInAsThen:
      "Melde dich mit dem Passwort von damals an. Konten, Schlüssel und Links sind die jenes Tages; widerrufe also erneut, was du seither widerrufen hast.",
    keptIn: "Was vorher da war, liegt in {folder}.",
    open: "Station öffnen",
  },
});
