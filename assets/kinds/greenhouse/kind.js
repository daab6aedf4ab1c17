import { t } from "./texts.js";

export default {
  t,
  icon: "leaf",
  guides: { greenhouse: { load: () => import("./guide.js") } },
  panels: () => import("./panels.js"),
};
