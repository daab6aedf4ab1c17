import { translator } from "../../lib/i18n.js";

export const t = translator({
  en: {
    title: "Add a device",
    devices: "Devices",
  },
  de: {
    title: "Gerät hinzufügen",
    devices: "Geräte",
  },
});
