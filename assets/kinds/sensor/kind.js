import { t } from "./texts.js";

export default {
  t,
  icon: "thermometer",
  guides: { sensor: { load: () => import("./guide.js") } },
};
