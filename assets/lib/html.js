/** Preact and its hooks, with `html` templates in place of JSX. What is interpolated stays text. */
import htm from "../vendor/htm.js";
import { h } from "../vendor/preact.js";

export { render } from "../vendor/preact.js";
export {
  useEffect,
  useErrorBoundary,
  useId,
  useLayoutEffect,
  useMemo,
  useRef,
  useState,
} from "../vendor/preact-hooks.js";

export const html = htm.bind(h);

/** Joins the class names that are not false. */
export const classes = (...names) => names.filter(Boolean).join(" ");
