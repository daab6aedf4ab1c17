// @ts-check
/** What the station proposes for each hole on the sheet, and what the owner has said instead. */

/**
 * @typedef {Schema<"ReviewItem">} Item
 * @typedef {Schema<"ReviewAnswer">["verdict"] | "skip"} Verdict
 * @typedef {"newly_sealed" | "opened" | "guess" | "uncertain"} Group
 * @typedef {{ verdict: Verdict, items: Item[] }} Step One tap, which Undo takes back.
 * @typedef {{ item: Item, verdict: Verdict }} Entry
 */

/**
 * The answers that can be true in each group. The station proposes the first.
 * @type {Record<Group, Verdict[]>}
 */
const VERDICTS = {
  newly_sealed: ["newly_sealed", "empty", "sealed", "not_a_hole", "skip"],
  opened: ["opened", "sealed", "empty", "not_a_hole", "skip"],
  guess: ["sealed", "empty", "opened", "not_a_hole", "skip"],
  uncertain: ["skip", "empty", "sealed", "not_a_hole"],
};

export const GROUPS = /** @type {Group[]} */ (Object.keys(VERDICTS));

/** @type {Record<Verdict, string>} */
export const LOOKS = {
  newly_sealed: "sealed",
  sealed: "sealed",
  opened: "opened",
  empty: "empty",
  not_a_hole: "removed",
  skip: "unclear",
};

/** @type {(item: Item) => Group} */
export const groupOf = ({ reason, state }) =>
  reason !== "unconfirmed" ? reason : state === "sealed" ? "newly_sealed" : "opened";

/** @param {Group} group */
export const proposal = (group) => VERDICTS[group][0];

/**
 * A plug that only one day has shown cannot have been opened since.
 * @param {Item} item
 */
export const verdictsFor = (item) =>
  VERDICTS[groupOf(item)].filter(
    (verdict) => verdict !== "opened" || item.reason !== "guess" || item.beforeDate,
  );

/** @param {Entry} entry */
export const isChanged = ({ item, verdict }) => verdict !== proposal(groupOf(item));

/**
 * A tap stays with the photo in which it was made, even if the station has stopped asking: a
 * newer photo may have confirmed the very mistake that the owner saw.
 * @param {Item[]} items
 * @param {Step[]} steps
 * @returns {Entry[]}
 */
export function entriesOf(items, steps) {
  const entries = new Map(
    items.map((item) => [item.nestId, { item, verdict: proposal(groupOf(item)) }]),
  );
  for (const { verdict, items } of steps)
    for (const item of items) entries.set(item.nestId, { item, verdict });
  return [...entries.values()];
}

/** @param {Entry[]} entries */
export const answersOf = (entries) =>
  entries.flatMap(({ item: { nestId, captureId }, verdict }) =>
    verdict === "skip" ? [] : { nestId, captureId, verdict },
  );
