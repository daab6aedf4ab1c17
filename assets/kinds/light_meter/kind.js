import { link } from "../../lib/router.js";
import { t } from "./texts.js";

export default {
  t,
  icon: "sun",
  home: () => ({ icon: "sun", href: link(["light"]) }),
  guides: { light: { load: () => import("./guide.js") } },
};
