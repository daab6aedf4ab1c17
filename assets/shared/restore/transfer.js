import { rooted } from "../../lib/address.js";
import { ApiError, api, languageHeader } from "../../lib/api.js";
import { pause } from "../../lib/restart.js";
import { queryString } from "../../lib/router.js";
import { t } from "./texts.js";

export const RESTORES = "/api/restores";
const BUSY = ["checking", "unpacking", "restarting"];
// What a proxy answers, or nobody, while the station restarts.
const AWAY = [0, 502, 503, 504];

/** A backup begins with its label, after one tar header. */
export const isWhole = async (file) => /"withPhotos": true/.test(await file.slice(0, 1024).text());

/** Not with fetch, which tells nothing of an upload's progress. */
export function upload(file, query, onProgress, signal) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", rooted(RESTORES) + queryString(query));
    const headers = { ...languageHeader(), "Content-Type": "application/x-tar" };
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    request.responseType = "json";
    request.upload.onprogress = ({ loaded }) => onProgress(loaded / file.size);
    request.onloadend = () => {
      const { status, response } = request;
      if (status === 202) resolve(response);
      else if (status === 413 && !response) reject(new Error(t("tooLargeForProxy")));
      else reject(new ApiError(status, response));
    };
    signal.addEventListener("abort", () => request.abort());
    request.send(file);
  });
}

/** Reports each state of a restore, until it waits for an answer or has ended. */
export async function follow(begun, onState, signal) {
  let restore = begun;
  onState(restore);
  while (BUSY.includes(restore.stage) && !signal.aborted) {
    await pause();
    restore = await api.get(`${RESTORES}/${begun.id}`).catch((error) => {
      if (!AWAY.includes(error.status)) throw error;
      return restore;
    });
    onState(restore);
  }
}
