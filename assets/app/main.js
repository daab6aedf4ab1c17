import { ROOT_PATH } from "../lib/address.js";
import { html, render } from "../lib/html.js";
import { go, link } from "../lib/router.js";
import { Shell } from "./shell.js";
import { NOTEBOOK_PAGES } from "./views.js";

const notebookPage = NOTEBOOK_PAGES[location.pathname.slice(ROOT_PATH.length).replace(/\/$/, "")];
if (notebookPage) go(link(["notebook", notebookPage]), { replace: true });

render(
  html`
    <${Shell} />
  `,
  document.getElementById("app"),
);
