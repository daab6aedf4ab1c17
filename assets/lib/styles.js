const loading = new Map();

/** Adds a style sheet, once. `path` is relative to the assets folder. */
export function loadStyle(path) {
  if (!loading.has(path)) {
    const sheet = document.createElement("link");
    sheet.rel = "stylesheet";
    sheet.href = new URL(`../${path}`, import.meta.url);
    loading.set(
      path,
      new Promise((resolve) => {
        sheet.onload = sheet.onerror = resolve;
      }),
    );
    document.head.append(sheet);
  }
  return loading.get(path);
}
