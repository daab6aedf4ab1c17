-- One flag says that a photo waits to be read, for the first time or again.
ALTER TABLE captures RENAME analysed TO unread;
-- Why its last reading failed: file, memory, holes or error.
ALTER TABLE captures ADD COLUMN failure VARCHAR;
-- A drive that dropped out made sound photos "unreadable", so those get another try.
UPDATE captures SET unread = NOT unread
    OR id IN (SELECT capture_id FROM analyses WHERE stale OR unreadable);
ALTER TABLE analyses DROP COLUMN stale;
ALTER TABLE analyses DROP COLUMN unreadable;

ALTER TABLE nests DROP COLUMN steady_state;
ALTER TABLE nests DROP COLUMN steady_from;
ALTER TABLE nests DROP COLUMN steady_until;
-- The earliest clear picture of the hole when open, with which the model compares it.
ALTER TABLE nests RENAME open_look TO reference;
ALTER TABLE nests RENAME open_look_at TO reference_at;
ALTER TABLE strays RENAME TO hole_candidates;

-- Nests that gave up their id when two layouts were merged, for rows elsewhere that name them.
CREATE TABLE nest_merges (old_id INTEGER NOT NULL, new_id INTEGER NOT NULL);
