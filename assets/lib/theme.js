import { createPreference } from "./store.js";

export const THEMES = ["auto", "light", "dark"];
export const theme = createPreference("theme", THEMES, "auto");

function apply() {
  document.documentElement.dataset.theme = theme.value;
}

theme.subscribe(apply);
apply();
