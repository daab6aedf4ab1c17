-- A history now follows from each reading's log-odds of being sealed. Earlier readings have none,
-- so those on which a stored history rests get 100 or -100, and give that history again.

-- Each stored state, with the readings that spoke for it.
CREATE TEMP TABLE spells AS
WITH photos AS (
    SELECT capture_id, taken_at FROM analyses UNION SELECT capture_id, taken_at FROM nest_corrections
)
SELECT nest_id, state, day, confirmed_day, c.capture_id, first.taken_at AS first_at,
    CASE WHEN previous_day IS NOT NULL AND confirmed_day IS NULL THEN first.taken_at
        ELSE lead(previous.taken_at) OVER later END AS last_at,
    lead(day) OVER later AS next_day
FROM nest_changes c
LEFT JOIN photos first ON first.capture_id = c.capture_id
LEFT JOIN photos previous ON previous.capture_id = c.previous_capture_id
WINDOW later AS (PARTITION BY nest_id ORDER BY day, previous_day NULLS FIRST);

-- A run of like readings that the owner has corrected counts too, as the word can be taken back.
-- It gets half the odds, so that a later change is a jump against it.
CREATE TEMP TABLE overruled AS
SELECT nest_id, capture_id FROM (
    SELECT nest_id, capture_id, d.state, d.day,
        CASE WHEN c.state != d.state THEN if(retroactive, '-infinity', c.day) END AS overruled_from,
        row_number() OVER (PARTITION BY nest_id ORDER BY d.taken_at, capture_id)
            - row_number() OVER (PARTITION BY nest_id, d.state ORDER BY d.taken_at, capture_id) AS run
    FROM detections d
    LEFT JOIN (FROM nest_corrections WHERE state != 'undetermined') c USING (nest_id, capture_id)
    WHERE d.state != 'undetermined' AND confidence >= 0.8
        AND nest_id IN (SELECT nest_id FROM nest_corrections))
QUALIFY day >= min(overruled_from) OVER (PARTITION BY nest_id, state, run);

-- The table is copied, as an update of every row would have to fit in memory.
ALTER TABLE detections RENAME TO old_detections;
CREATE TABLE detections (
    capture_id BIGINT NOT NULL,
    nest_id INTEGER NOT NULL,
    taken_at TIMESTAMP NOT NULL,
    day DATE NOT NULL,
    x FLOAT NOT NULL,  -- x and radius are fractions of the photo's width, y of its height
    y FLOAT NOT NULL,
    radius FLOAT NOT NULL,
    found BOOLEAN NOT NULL,  -- false: the detector missed it, and the layout gave its place
    state VARCHAR NOT NULL,  -- with confidence and plug, the model's verdict on this photo alone
    confidence FLOAT NOT NULL,
    plug VARCHAR,
    log_odds FLOAT,  -- of sealed against empty; null if the reading has no say in the history
    is_small BOOLEAN NOT NULL DEFAULT false  -- too small to tell a plug, and not yet seen open
);
INSERT INTO detections BY NAME
SELECT d.* EXCLUDE (tone, relative_tone, warmth, grain),
    CASE CASE WHEN o.nest_id IS NOT NULL THEN d.state
        WHEN d.capture_id = s.capture_id OR d.taken_at = s.last_at THEN s.state
        WHEN d.state = s.state AND confidence >= 0.8 THEN s.state END
    WHEN 'sealed' THEN 1 WHEN 'empty' THEN -1 END * if(o.nest_id IS NULL, 100, 50) AS log_odds
FROM old_detections d
LEFT JOIN overruled o ON o.nest_id = d.nest_id AND o.capture_id = d.capture_id
LEFT JOIN spells s ON s.nest_id = d.nest_id
    AND d.taken_at BETWEEN s.first_at AND coalesce(s.last_at, 'infinity')
    -- The days between a change and its confirmation had not counted.
    AND (d.day = s.day OR d.day >= coalesce(s.confirmed_day, s.day))
    -- One photo of the old state must not outvote the new one on the day of a change.
    AND (d.day < coalesce(s.next_day, 'infinity') OR d.taken_at = s.last_at);
DROP TABLE old_detections;
DROP TABLE spells;
DROP TABLE overruled;
