import { url } from "../../lib/api.js";
import { link } from "../../lib/router.js";
import { t } from "./texts.js";

export default {
  t,
  icon: "camera",
  home: (device) => ({ icon: "hotel", href: link(["hotel", device.hotelId]) }),
  deletePath: (device) => url`/api/modules/${device.id}/camera`,
  guides: {
    camera: { load: () => import("./highfive-guide.js"), isForVisitors: true },
    inbox: { load: () => import("./sources/inbox.js"), icon: "archive" },
  },
  panels: () => import("./panels.js"),
};
