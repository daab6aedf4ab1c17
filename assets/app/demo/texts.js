import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    starting: "The demo is setting up its garden.",
    filling: "The demo is reading its past: photo {done} of {total}. Look around meanwhile.",
    progress: "Progress of the demo",
  },
  de: {
    starting: "Die Demo legt ihren Garten an.",
    filling: "Die Demo liest ihre Vergangenheit: Foto {done} von {total}. Sieh dich schon um.",
    progress: "Fortschritt der Demo",
  },
});
