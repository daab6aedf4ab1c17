CREATE SEQUENCE camera_source_ids;
CREATE TABLE camera_sources (
    id INTEGER PRIMARY KEY,
    module_id VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    camera VARCHAR NOT NULL,    -- JSON: its address, password, focus and crop
    schedule VARCHAR NOT NULL,  -- a cron line
    last_tried_at TIMESTAMP,
    last_photo_at TIMESTAMP,
    last_quality VARCHAR,
    failure VARCHAR NOT NULL,   -- JSON: null since the last photo came
    failures INTEGER NOT NULL
);

-- Files that were read and stay in the inbox.
CREATE TABLE inbox_files (
    file VARCHAR NOT NULL,      -- size, time of change and path
    problem VARCHAR             -- why it was not taken in
);
