// @ts-check
/** No device, but it borrows a device's page for its weather, its cameras and its inbox. */
import { translator } from "../../lib/i18n.js";

export default {
  t: translator({ en: { name: "Hotel" }, de: { name: "Hotel" } }),
  icon: "hotel",
  guides: {},
  panels: () => import("../camera/panels.js"),
};
