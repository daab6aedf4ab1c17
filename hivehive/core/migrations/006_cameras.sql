-- What a camera has beyond its row in `devices`.
CREATE TABLE modules (
    id VARCHAR PRIMARY KEY,
    announced_at TIMESTAMP,  -- its latest registration
    email VARCHAR,
    battery_level INTEGER,
    image_count BIGINT NOT NULL  -- every photo ever received; deleting one does not lower it
);

-- Photos whose rows are gone and whose files may still be there.
CREATE TABLE photo_trash (
    module_id VARCHAR NOT NULL,
    filename VARCHAR NOT NULL
);

-- The tables below grow without end, so they have no index.
CREATE SEQUENCE capture_ids;
CREATE TABLE captures (
    id BIGINT NOT NULL,
    module_id VARCHAR NOT NULL,
    filename VARCHAR NOT NULL,  -- unique in the station; the file is photos/<module_id>/<filename>
    taken_at TIMESTAMP NOT NULL,
    dated_by VARCHAR NOT NULL,  -- owner, name, exif, file or arrival
    received_at TIMESTAMP NOT NULL,
    by_camera BOOLEAN NOT NULL,
    file VARCHAR NOT NULL,  -- stored, thinned or missing
    sent_name VARCHAR,  -- with the digest of the bytes as sent, it tells a retry from a new photo
    digest BIGINT,
    width INTEGER,
    height INTEGER,
    size_bytes BIGINT NOT NULL,
    damaged BOOLEAN NOT NULL,
    analysed BOOLEAN NOT NULL
);

CREATE TABLE telemetry (
    capture_id BIGINT NOT NULL,
    module_id VARCHAR NOT NULL,
    received_at TIMESTAMP NOT NULL,
    image VARCHAR NOT NULL,
    payload VARCHAR NOT NULL  -- a JSON object
);

CREATE SEQUENCE heartbeat_ids;
CREATE TABLE heartbeats (
    id BIGINT NOT NULL DEFAULT nextval('heartbeat_ids'),
    device_id VARCHAR NOT NULL,
    ts TIMESTAMP NOT NULL,
    battery BIGINT,
    rssi BIGINT,
    uptime_ms BIGINT,
    free_heap BIGINT,
    fw_version VARCHAR,
    reset_reason VARCHAR,
    min_free_heap BIGINT,
    boot_count BIGINT,
    last_hb_fail_code BIGINT,
    last_hb_fail_count BIGINT,
    last_stage_before_reboot VARCHAR
);
