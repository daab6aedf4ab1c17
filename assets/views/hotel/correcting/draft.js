/**
 * What the owner has said of a photo's holes and not yet saved. A draft is a list of holes with
 * their circles; `word` is "sealed", "empty" or "removed", and one without a `nestId` is new.
 */
import { circleOf } from "../../../shared/frames.js";

const STATE_OF_LOOK = { sealed: "sealed", opened: "empty", empty: "empty" };
const OPPOSITE = { sealed: "empty", empty: "sealed" };

export const draftOf = (frame) =>
  frame.holes.map((hole) => ({ ...hole, ...circleOf(hole, frame), key: hole.nestId }));

export const lookOf = (hole) => hole.word ?? hole.look;
export const isChanged = (hole) => Boolean(hole.word) || !hole.nestId;

/** The draft with the changed holes of an earlier one. What the station says of them is new. */
export const withChanges = (draft, changed) => [
  ...draft.map((hole) => ({ ...changed.find(({ key }) => key === hole.key), ...hole })),
  ...changed.filter((hole) => !hole.nestId),
];

/** A word that only repeats what the station says is none, and a new hole that is removed goes. */
export function told(draft, keys, word) {
  const tell = (hole) => ({ ...hole, word: word === STATE_OF_LOOK[hole.look] ? null : word });
  return draft
    .map((hole) => (keys.includes(hole.key) ? tell(hole) : hole))
    .filter((hole) => hole.nestId || hole.word !== "removed");
}

/** A tap always changes a hole: one that is as the tool says turns the other way. */
export function tapped(draft, hole, tool) {
  const isSoAlready = (hole.word ?? STATE_OF_LOOK[hole.look]) === tool;
  return told(draft, [hole.key], isSoAlready ? OPPOSITE[tool] : tool);
}

export const withHole = (draft, { x, y }, radius) => [
  ...draft,
  { key: `${x} ${y}`, x, y, radius, look: "unclear" },
];

export function keysBetween(draft, from, to) {
  const isBetween = (hole, axis) => (hole[axis] - from[axis]) * (hole[axis] - to[axis]) <= 0;
  return draft.filter((hole) => isBetween(hole, "x") && isBetween(hole, "y")).map(({ key }) => key);
}

/** The next hole in a direction. One straight ahead beats a nearer one to the side. */
export function neighbour(draft, from, [across, down]) {
  const ahead = (hole) => (hole.x - from.x) * across + (hole.y - from.y) * down;
  const aside = (hole) => Math.abs((hole.x - from.x) * down - (hole.y - from.y) * across);
  const cost = (hole) => ahead(hole) + 3 * aside(hole);
  const onward = draft.filter((hole) => ahead(hole) > hole.radius / 2);
  return onward.sort((one, other) => cost(one) - cost(other))[0];
}

/** Whether the owner's word goes against the state that the hole was last known to be in. */
export const isContradicted = ({ word, look, unconfirmed }) =>
  OPPOSITE[word] !== undefined &&
  OPPOSITE[word] === (STATE_OF_LOOK[look] ?? { sealed: "empty", opened: "sealed" }[unconfirmed]);

/**
 * The body for the frame's route. A word holds for the photos before too, unless the owner has
 * `meant` by it that those holes have "changed".
 */
export function editOf(draft, frame, meant) {
  const known = draft.filter((hole) => hole.nestId && hole.word);
  return {
    states: known
      .filter((hole) => hole.word !== "removed")
      .map((hole) => ({
        nestId: hole.nestId,
        state: hole.word,
        retroactive: !(isContradicted(hole) && meant[hole.word] === "changed"),
      })),
    removed: known.filter((hole) => hole.word === "removed").map((hole) => hole.nestId),
    added: draft
      .filter((hole) => !hole.nestId)
      .map(({ x, y, radius, word }) => ({
        x: x / frame.width,
        y: y / frame.height,
        radius: radius / frame.width,
        state: word,
      })),
  };
}
