/** Picked photos on their way to the station. */
import { api, formData } from "../../lib/api.js";
import { createStore } from "../../lib/store.js";
import { t } from "./texts.js";

// A browser without a camera offers old files for "take a photo".
const FRESH_MS = 10 * 60_000;

/** The station's own words follow where they name the cause more closely. */
function refusal({ status, message }, file) {
  if (status === 400 && /\.(xmp|json)$/i.test(file.name)) return t("refused.sidecar");
  if (status === 400 || status === 413) return `${t(`refused.${status}`)} (${message})`;
  return t.or(`refused.${status}`, message);
}

/**
 * Its `entries` are `{ key, file }`, and then also have the station's `reply` or a `failure`.
 * One photo is sent after the other, so that a Pi is never flooded; one failure stops no other.
 */
export function createBatch() {
  const entries = createStore([]);
  let [count, sending] = [0, Promise.resolve()];

  const update = (key, changes) =>
    entries.set(
      entries.value.map((entry) => (entry.key === key ? { ...entry, ...changes } : entry)),
    );
  const remove = (key) => entries.set(entries.value.filter((entry) => entry.key !== key));
  // A picture that is picked twice waits once. With two cards, discarding one would discard both.
  const isListed = ({ photo }) =>
    photo && entries.value.some((entry) => entry.reply?.photo?.id === photo.id);

  function send(picked, { path, fields, query }) {
    for (const { file, justTaken } of picked) {
      const key = ++count;
      const isFresh = justTaken && Date.now() - file.lastModified < FRESH_MS;
      const form = formData({ ...fields, justTaken: isFresh, image: file });
      const attempt = () => {
        update(key, { failure: null });
        sending = sending
          .then(() => api.post(path, form, query))
          .then(
            (reply) => (isListed(reply) ? remove(key) : update(key, { reply })),
            (error) => {
              const isFinal = error.status === 400 || error.status === 413;
              update(key, { failure: refusal(error, file), retry: isFinal ? null : attempt });
            },
          );
      };
      entries.set([...entries.value, { key, file }]);
      attempt();
    }
  }
  return { entries, send, update, remove };
}
