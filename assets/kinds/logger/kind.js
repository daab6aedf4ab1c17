import { t } from "./texts.js";

export default {
  t,
  icon: "list",
  guides: { file: { load: () => import("./guide.js") } },
  panels: () => import("./panels.js"),
};
