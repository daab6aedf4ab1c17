// @ts-check
/** The sheet's crops. All those of one photo come in one picture, so that it is decoded once. */
import { rooted } from "../../../lib/address.js";
import { url } from "../../../lib/api.js";
import { html, useState } from "../../../lib/html.js";
import { Icon } from "../../../ui/icon.js";

/** @typedef {{ source: string, at: number, count: number }} Tile */

// As the station lays them out, and as many as it puts into one picture.
const [COLUMNS, MAX_TILES] = [12, 600];

/**
 * Gives a function that finds a hole's tile in the picture for one of its photos.
 * @param {Schema<"ReviewItem">[]} items
 * @returns {(filename: string | null, nestId: string) => Tile | undefined}
 */
export function tilesOf(items) {
  const crops = items.flatMap(({ nestId, filename, beforeFilename }) =>
    [filename, beforeFilename].flatMap((photo) => (photo ? { photo, nestId } : [])),
  );
  /** @type {Map<string, Tile>} */
  const tiles = new Map();
  for (const photo of new Set(crops.map((crop) => crop.photo))) {
    const waiting = crops.filter((crop) => crop.photo === photo).map((crop) => crop.nestId);
    while (waiting.length) {
      const ids = waiting.splice(0, MAX_TILES);
      const numbers = ids.map((id) => Number(id.replace("nest-", "")));
      const source = `${rooted(url`/api/images/${photo}/crops`)}?nests=${numbers}`;
      for (const [at, id] of ids.entries())
        tiles.set(`${id} ${photo}`, { source, at, count: ids.length });
    }
  }
  return (filename, nestId) => tiles.get(`${nestId} ${filename}`);
}

/** @param {{ tile?: Tile }} props */
export function Crop({ tile }) {
  const [failed, setFailed] = useState("");
  if (!tile || failed === tile.source)
    return html`
      <span class="crop"><${Icon} name="image" /></span>
    `;
  const place = {
    width: `${100 * Math.min(tile.count, COLUMNS)}%`,
    height: `${100 * Math.ceil(tile.count / COLUMNS)}%`,
    left: `${-100 * (tile.at % COLUMNS)}%`,
    top: `${-100 * Math.floor(tile.at / COLUMNS)}%`,
  };
  const fail = () => setFailed(tile.source);
  return html`
    <span class="crop">
      <img loading="lazy" src=${tile.source} alt="" style=${place} onError=${fail} />
    </span>
  `;
}
