import { link } from "../../lib/router.js";
import { t } from "./texts.js";

export default {
  t,
  icon: "camera",
  look: (device) => !device.reports && { icon: "hotel", name: t("byHand") },
  home: (device) => ({ icon: "hotel", href: link(["hotel", device.id]) }),
  guides: {
    camera: { load: () => import("./highfive-guide.js"), isForVisitors: true },
    photos: { load: () => import("./photo-guide.js"), icon: "image" },
  },
  panels: () => import("./panels.js"),
};
