-- A layout is one part of a hotel, which may have any number of them at once.
ALTER TABLE layouts ADD COLUMN name VARCHAR;
-- Earlier formats made a layout of any odd photo, and hid it. Those stay hidden.
ALTER TABLE layouts ADD COLUMN is_stray BOOLEAN DEFAULT false;
UPDATE layouts SET is_stray = true WHERE id NOT IN (SELECT id FROM shown_layouts);

-- A part's life. One without a row hangs, and always has.
CREATE TABLE layout_events (
    module_id VARCHAR NOT NULL,
    layout_id INTEGER NOT NULL,
    happened_at TIMESTAMP NOT NULL,
    event VARCHAR NOT NULL,  -- hung or taken_down
    other_id INTEGER         -- in a replacement, the part that came or went at the same moment
);

-- So far, each layout has replaced the one that was last seen before it.
CREATE TEMP TABLE replacements AS
SELECT module_id, id AS old_id, lead(id) OVER later AS new_id, greatest(
    last_at + INTERVAL 1 MICROSECOND, lead(coalesce(installed_at, first_at)) OVER later,
    lag(last_at) OVER later + INTERVAL 2 MICROSECOND) AS happened_at
FROM shown_layouts WINDOW later AS (PARTITION BY module_id ORDER BY last_at, id)
QUALIFY new_id IS NOT NULL;
INSERT INTO layout_events
SELECT module_id, old_id, happened_at, 'taken_down', new_id FROM replacements
UNION ALL SELECT module_id, new_id, happened_at, 'hung', old_id FROM replacements;
DROP TABLE replacements;

ALTER TABLE layouts DROP COLUMN installed_at;
ALTER TABLE layouts DROP COLUMN replaced_at;
ALTER TABLE layouts DROP COLUMN never_split;

-- A part is current while it hangs.
CREATE OR REPLACE VIEW shown_layouts AS
SELECT l.*, latest.event IS DISTINCT FROM 'taken_down' AS is_current
FROM layouts l LEFT JOIN (
    SELECT layout_id, arg_max(event, (happened_at, event)) AS event FROM layout_events GROUP BY 1
) latest ON latest.layout_id = l.id
WHERE NOT is_stray;

-- A photo's analysis names the part of which it shows most. These are the others that it shows.
CREATE TABLE further_layouts (
    module_id VARCHAR NOT NULL,
    capture_id BIGINT NOT NULL,
    layout_id INTEGER NOT NULL,
    pose BLOB NOT NULL
);

-- Like `analyses`, with one row for each part that a photo shows.
CREATE VIEW placements AS
FROM analyses WHERE layout_id IS NOT NULL
UNION ALL
SELECT a.* REPLACE (f.layout_id AS layout_id, f.pose AS pose)
FROM analyses a JOIN further_layouts f USING (capture_id) WHERE a.layout_id IS NOT NULL;

-- Good photos whose holes fit no part. Those that show the same holes share a `group_id`.
CREATE TABLE unplaced_photos (
    module_id VARCHAR NOT NULL,
    capture_id BIGINT NOT NULL,
    group_id BIGINT NOT NULL,
    holes BLOB NOT NULL,  -- x, y and radius of each, as doubles, in pixels
    surface BLOB NOT NULL
);

-- What someone said that a photo shows. The next reading of the photo follows it.
CREATE TABLE photo_answers (
    module_id VARCHAR NOT NULL,
    capture_id BIGINT NOT NULL,
    shows VARCHAR NOT NULL,  -- new_part, replacement, known_part or picture
    layout_id INTEGER,       -- the part that it replaces, or the known one
    name VARCHAR             -- for the part that it founds
);

CREATE VIEW unanswered_photos AS
SELECT u.*, filename, taken_at, day, width, height, by_camera, unread
FROM unplaced_photos u
JOIN (SELECT capture_id, day, width, height FROM analyses WHERE layout_id IS NULL) USING (capture_id)
JOIN (SELECT id AS capture_id, filename, taken_at, by_camera, unread FROM captures
      WHERE file = 'stored') USING (capture_id)
ANTI JOIN photo_answers USING (capture_id);
