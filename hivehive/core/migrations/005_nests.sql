-- One block or bundle in front of a camera. Its plane is measured in pixels of the photo that
-- founded it; a pose is the 3 x 3 matrix (nine doubles) from that plane to a photo.
CREATE SEQUENCE layout_ids;
CREATE TABLE layouts (
    id INTEGER PRIMARY KEY,
    module_id VARCHAR NOT NULL,
    first_at TIMESTAMP NOT NULL,
    last_at TIMESTAMP NOT NULL,
    pose BLOB NOT NULL,  -- in the newest photo, divided by that photo's width
    surface BLOB NOT NULL,  -- how the hotel looks between and around its holes
    surface_at TIMESTAMP NOT NULL,
    installed_at TIMESTAMP,  -- the owner's word: no earlier photo shows this block
    replaced_at TIMESTAMP,  -- the owner's word: no photo shows it from then on
    never_split BOOLEAN NOT NULL DEFAULT false  -- the owner's word: lookalikes are this block
);

CREATE SEQUENCE nest_ids;
CREATE TABLE nests (
    id INTEGER PRIMARY KEY,
    module_id VARCHAR NOT NULL,
    layout_id INTEGER,  -- null, like the circle, for a nest that only a client has reported
    bee_type VARCHAR NOT NULL,
    nest_index INTEGER NOT NULL,
    x DOUBLE,
    y DOUBLE,
    radius DOUBLE,
    standing VARCHAR NOT NULL,  -- faint or new (found once), proven, doubted, added (by the owner)
    found_at TIMESTAMP,  -- the time of the photo that made it a nest
    removed BOOLEAN NOT NULL DEFAULT false,
    species VARCHAR,
    plug VARCHAR,
    open_look BLOB,
    open_look_at TIMESTAMP,
    steady_state VARCHAR,  -- a reading that changes nothing, if taken after steady_from ...
    steady_from TIMESTAMP,
    steady_until DATE,  -- ... and not after this day
    announced_until DATE
);

-- Every name that a nest has had, so that none is given to another hole.
CREATE TABLE nest_names (
    module_id VARCHAR NOT NULL,
    bee_type VARCHAR NOT NULL,
    nest_index INTEGER NOT NULL,
    nest_id INTEGER NOT NULL
);

CREATE TABLE analyses (
    capture_id BIGINT NOT NULL,
    module_id VARCHAR NOT NULL,
    filename VARCHAR NOT NULL,
    taken_at TIMESTAMP NOT NULL,
    day DATE NOT NULL,  -- in the station's time zone
    width INTEGER NOT NULL,
    height INTEGER NOT NULL,
    quality VARCHAR NOT NULL,  -- good, dark, blurred or blocked
    model_version VARCHAR NOT NULL,
    layout_id INTEGER,  -- null, like the pose, if the photo shows no hotel
    pose BLOB,
    stale BOOLEAN NOT NULL DEFAULT false  -- waits to be read again
);

-- What one photo shows of one nest. x and radius are fractions of its width, y of its height.
CREATE TABLE detections (
    capture_id BIGINT NOT NULL,
    nest_id INTEGER NOT NULL,
    taken_at TIMESTAMP NOT NULL,
    day DATE NOT NULL,
    x FLOAT NOT NULL,
    y FLOAT NOT NULL,
    radius FLOAT NOT NULL,
    found BOOLEAN NOT NULL,  -- false: the detector missed it, and the layout gave its place
    state VARCHAR NOT NULL,
    confidence FLOAT NOT NULL
);

-- Holes that were found where no nest is, in the layout's plane. They may yet become nests.
CREATE TABLE strays (
    layout_id INTEGER NOT NULL,
    capture_id BIGINT NOT NULL,
    day DATE NOT NULL,
    x DOUBLE NOT NULL,
    y DOUBLE NOT NULL,
    radius DOUBLE NOT NULL,
    is_clear BOOLEAN NOT NULL
);

CREATE SEQUENCE nest_correction_ids;
CREATE TABLE nest_corrections (
    id INTEGER NOT NULL,
    nest_id INTEGER NOT NULL,
    capture_id BIGINT NOT NULL,
    taken_at TIMESTAMP NOT NULL,
    day DATE NOT NULL,
    state VARCHAR NOT NULL,
    retroactive BOOLEAN NOT NULL,
    made_at TIMESTAMP NOT NULL
);

-- Derived from detections and corrections. A nest's first row is the state it was found in.
CREATE TABLE nest_changes (
    nest_id INTEGER NOT NULL,
    state VARCHAR NOT NULL,  -- empty or sealed
    day DATE NOT NULL,
    capture_id BIGINT NOT NULL,
    previous_day DATE,  -- the last day on which it was seen otherwise; null in the first row
    previous_capture_id BIGINT,
    confirmed_day DATE,  -- null until confirmed
    confirmed_capture_id BIGINT,
    by_owner BOOLEAN NOT NULL
);

-- What clients posted to /record_detections and /add_progress_for_module.
CREATE TABLE reported_detections (
    module_id VARCHAR NOT NULL,
    filename VARCHAR NOT NULL,
    detected_at TIMESTAMP NOT NULL,
    bee_type VARCHAR NOT NULL,
    nest_index INTEGER NOT NULL,
    state VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL,
    snip_filename VARCHAR NOT NULL,
    bbox_x DOUBLE NOT NULL,
    bbox_y DOUBLE NOT NULL,
    bbox_w DOUBLE NOT NULL,
    bbox_h DOUBLE NOT NULL
);

CREATE TABLE reported_progress (
    nest_id INTEGER NOT NULL,
    day DATE NOT NULL,
    sealed_pct INTEGER NOT NULL
);

-- A layout that was seen for less than a day, in the midst of another's time, was a stray photo.
CREATE VIEW shown_layouts AS
SELECT l.*, row_number() OVER (PARTITION BY module_id ORDER BY last_at DESC, id DESC) = 1 AS is_current
FROM layouts l
WHERE l.last_at - l.first_at >= INTERVAL 12 HOUR OR NOT EXISTS (
    SELECT 1 FROM layouts other
    WHERE other.module_id = l.module_id AND other.first_at < l.first_at AND other.last_at > l.last_at
);

-- The nests that count.
CREATE VIEW shown_nests AS
SELECT n.*, coalesce(l.is_current, false) AS is_current
FROM nests n LEFT JOIN shown_layouts l ON l.id = n.layout_id
WHERE NOT n.removed AND n.standing != 'doubted' AND (n.layout_id IS NULL OR l.id IS NOT NULL);

-- Each nest's state when it was found, its confirmed status now, and the change in sight.
CREATE VIEW nest_states AS
SELECT
    nest_id,
    any_value(state) FILTER (previous_day IS NULL) AS first_state,
    arg_max(state, (day, previous_day IS NOT NULL))
        FILTER (previous_day IS NULL OR confirmed_day IS NOT NULL) AS status,
    any_value(state) FILTER (previous_day IS NOT NULL AND confirmed_day IS NULL) AS pending,
    count(*) FILTER (previous_day IS NOT NULL AND confirmed_day IS NOT NULL AND state = 'empty')
        AS openings
FROM nest_changes GROUP BY nest_id;
