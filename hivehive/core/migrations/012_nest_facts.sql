-- What the model named a seal's material. The owner's word is nests.plug.
ALTER TABLE detections ADD COLUMN plug VARCHAR;
-- The hole's brightness against the wood; and its brightness, warmth and grain among its
-- neighbours. All are null in readings of format 9.
ALTER TABLE detections ADD COLUMN tone FLOAT;
ALTER TABLE detections ADD COLUMN relative_tone FLOAT;
ALTER TABLE detections ADD COLUMN warmth FLOAT;
ALTER TABLE detections ADD COLUMN grain FLOAT;
-- Reading the photo again has failed, as its file is gone.
ALTER TABLE analyses ADD COLUMN unreadable BOOLEAN DEFAULT false;

-- One row: the rules and the time zone by which days and changes were worked out.
CREATE TABLE nest_derivation (basis VARCHAR NOT NULL);

-- Dates that photos gave, which lay ahead of the station's clock and are not yet believed.
CREATE TABLE early_dates (
    capture_id BIGINT NOT NULL,
    taken_at TIMESTAMP NOT NULL,
    dated_by VARCHAR NOT NULL,
    is_doubted BOOLEAN NOT NULL  -- a later photo arrived on time
);

-- The material that most readings name for the plug of each nest that is sealed now.
CREATE VIEW nest_plugs AS
SELECT nest_id, any_value(plug) AS plug FROM (
    SELECT nest_id, d.plug
    FROM detections d JOIN (
        SELECT nest_id, max(day) AS since FROM nest_changes
        WHERE previous_day IS NULL OR confirmed_day IS NOT NULL GROUP BY nest_id
        HAVING arg_max(state, (day, previous_day IS NOT NULL)) = 'sealed'
    ) sealed USING (nest_id)
    ANTI JOIN (FROM nest_corrections WHERE state != 'sealed') c USING (nest_id, capture_id)
    WHERE d.plug IS NOT NULL AND d.day >= since
    GROUP BY nest_id, d.plug
    QUALIFY 2 * count(*) > sum(count(*)) OVER (PARTITION BY nest_id)
) GROUP BY nest_id;
