import { t } from "../ui/texts.js";
import { api } from "./api.js";

const PAUSE_MS = 500;
// After a new time zone, a Pi works out every nest's days again.
const PATIENCE_MS = 10 * 60_000;

export const pause = () => new Promise((resolve) => setTimeout(resolve, PAUSE_MS));

/** Does what may restart the station, and waits until that is back. */
export async function throughRestart(action) {
  const readRun = async () => (await api.get("/api/station")).run;
  const before = await readRun();
  if (!(await action()).restarting) return;
  const began = performance.now();
  while ((await readRun().catch(() => before)) === before) {
    if (performance.now() - began > PATIENCE_MS) throw new Error(t("error.unreachable"));
    await pause();
  }
}
