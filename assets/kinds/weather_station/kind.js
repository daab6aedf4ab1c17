import { t } from "./texts.js";

export default {
  t,
  icon: "rain",
  guides: { weather: { load: () => import("./guide.js"), isCommon: true } },
};
