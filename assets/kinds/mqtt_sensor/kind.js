import { t } from "./texts.js";

export default {
  t,
  icon: "gauge",
  guides: { mqtt: { load: () => import("./guide.js"), isCommon: true } },
  panels: () => import("./panels.js"),
};
