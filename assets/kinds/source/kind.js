// @ts-check
/** A camera that the station asks. It shares its texts and panels with HighFive's. */
import camera from "../camera/kind.js";

export default {
  ...camera,
  isAsked: true,
  deletePath: undefined,
  measures: false,
  guides: { source: { load: () => import("../camera/sources/guide.js"), isCommon: true } },
};
