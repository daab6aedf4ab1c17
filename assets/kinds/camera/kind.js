import { link } from "../../lib/router.js";
import { t } from "./texts.js";

export default {
  t,
  icon: "camera",
  look: (device) => !device.reports && { icon: "hotel", name: t("byHand") },
  home: (device) => ({ icon: "hotel", href: link(["hotel", device.id]) }),
  guides: {
    source: { load: () => import("./sources/guide.js"), isCommon: true },
    camera: { load: () => import("./highfive-guide.js"), isForVisitors: true },
    inbox: { load: () => import("./sources/inbox.js"), icon: "archive" },
  },
  panels: () => import("./panels.js"),
};
