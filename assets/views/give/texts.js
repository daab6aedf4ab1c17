import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    title: "Send a photo",
    about: "Send a photo of this bee hotel. You need no account.",
    privacy:
      "Keep people out of the picture. Someone looks at each photo before it is shown, and the place where it was taken is removed.",
    thanks: "Thank you! Your photo is waiting to be accepted.",
    known: "The station has this photo already.",
    revoked: "This link does not work any more",
    revokedText: "Ask whoever looks after the hotel for a new one.",
  },
  de: {
    title: "Ein Foto einsenden",
    about: "Schick ein Foto von diesem Bienenhotel. Du brauchst kein Konto.",
    privacy:
      "Achte darauf, dass keine Menschen im Bild sind. Jemand sieht sich jedes Foto an, bevor es erscheint, und der Aufnahmeort wird entfernt.",
    thanks: "Danke! Dein Foto wartet auf die Freigabe.",
    known: "Dieses Foto hat die Station schon.",
    revoked: "Dieser Link gilt nicht mehr",
    revokedText: "Frag die Person, die das Hotel betreut, nach einem neuen.",
  },
});
