-- A hotel was a row of `devices`, of the kind 'camera', whether it had a camera or not.
CREATE TABLE hotels (
    id VARCHAR PRIMARY KEY,
    name VARCHAR NOT NULL,        -- as it was added, or as its HighFive camera calls it
    registered_at TIMESTAMP NOT NULL,
    display_name VARCHAR,         -- as its owner has renamed it
    site_id INTEGER,
    latitude DOUBLE,
    longitude DOUBLE,
    remind_after_days INTEGER,
    image_count BIGINT NOT NULL   -- every photo ever received; deleting one does not lower it
);
INSERT INTO hotels
SELECT id, name, registered_at, display_name, site_id, latitude, longitude, after_days,
    coalesce(image_count, 0)
FROM devices LEFT JOIN modules USING (id) LEFT JOIN reminders ON module_id = id
WHERE kind = 'camera';
DROP TABLE reminders;

-- A hotel has a HighFive camera if one ever spoke for it. Photos that the station asked for
-- are known by the names that it gave them.
CREATE TABLE highfive_cameras (
    device_id VARCHAR PRIMARY KEY,
    announced_at TIMESTAMP,  -- its latest registration
    email VARCHAR,
    battery_level INTEGER
);
INSERT INTO highfive_cameras
SELECT id, announced_at, email, battery_level FROM devices LEFT JOIN modules USING (id)
WHERE kind = 'camera' AND (
    announced_at IS NOT NULL OR address IS NOT NULL OR email IS NOT NULL
    OR battery_level IS NOT NULL OR id IN (SELECT device_id FROM heartbeats)
    OR id IN (SELECT module_id FROM captures
              WHERE by_camera AND NOT regexp_matches(filename, '^source\d+_\d{8}_')));
DROP TABLE modules;

-- A camera stands at its hotel, and a HighFive camera also shares the hotel's id and name.
CREATE TABLE kept_devices AS
SELECT id, kind, name, registered_at, last_seen, address, firmware, rssi_dbm,
    if(kind = 'camera', NULL, display_name) AS display_name,
    if(kind = 'camera', NULL, site_id) AS site_id,
    if(kind = 'camera', NULL, latitude) AS latitude,
    if(kind = 'camera', NULL, longitude) AS longitude,
    if(kind = 'camera', id, NULL) AS hotel_id
FROM devices WHERE kind != 'camera' OR id IN (SELECT device_id FROM highfive_cameras);
DROP TABLE devices;
CREATE TABLE devices (
    id VARCHAR PRIMARY KEY,
    kind VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    registered_at TIMESTAMP NOT NULL,
    display_name VARCHAR,
    site_id INTEGER,
    latitude DOUBLE,
    longitude DOUBLE,
    last_seen TIMESTAMP,
    address VARCHAR,
    firmware VARCHAR,
    rssi_dbm INTEGER,
    hotel_id VARCHAR,        -- of a camera
    failing_since TIMESTAMP  -- of a device that the station asks
);
INSERT INTO devices BY NAME FROM kept_devices;
DROP TABLE kept_devices;

-- Each camera that the station asks becomes a device, with the failures that its hotel held.
CREATE TABLE kept_sources AS SELECT 'source:' || id AS device_id, * FROM camera_sources;
DROP TABLE camera_sources;
CREATE TABLE camera_sources (
    id INTEGER PRIMARY KEY,
    device_id VARCHAR NOT NULL,
    camera VARCHAR NOT NULL,    -- JSON: its address, password, focus and crop
    schedule VARCHAR NOT NULL,  -- a cron line
    last_tried_at TIMESTAMP,
    last_photo_at TIMESTAMP,
    last_quality VARCHAR,
    failure VARCHAR NOT NULL,   -- JSON: null since the last photo came
    failures INTEGER NOT NULL,
    last_size VARCHAR NOT NULL DEFAULT 'null',  -- JSON: width and height before cropping
    largest_size VARCHAR NOT NULL DEFAULT 'null'
);
INSERT INTO camera_sources BY NAME SELECT * EXCLUDE (module_id, name) FROM kept_sources;
INSERT INTO devices BY NAME
SELECT device_id AS id, 'source' AS kind, s.name, registered_at, last_photo_at AS last_seen,
    module_id AS hotel_id,
    try_cast(regexp_extract(failure, '"since":"([^"]+)"\}$', 1) AS TIMESTAMP) AS failing_since
FROM kept_sources s JOIN hotels h ON h.id = module_id;
UPDATE refusals SET device_id = first.device_id
FROM (SELECT module_id, arg_min(device_id, id) AS device_id FROM kept_sources GROUP BY 1) first
WHERE refusals.device_id = first.module_id AND starts_with(reason, 'No photo: ');
DELETE FROM refusals WHERE device_id NOT IN (SELECT id FROM devices);
DROP TABLE kept_sources;

-- All that has a name, a place and measurements. Exports give a hotel the kind 'camera'.
CREATE VIEW subjects AS
SELECT id, 'camera' AS kind, name, display_name, registered_at, site_id, latitude, longitude
FROM hotels
UNION ALL
SELECT id, kind, name, display_name, registered_at, site_id, latitude, longitude
FROM devices WHERE hotel_id IS NULL;

-- Inbox folders that were named by their owner, in lower case, and the hotel that each one feeds.
CREATE TABLE inbox_folders (
    folder VARCHAR PRIMARY KEY,
    module_id VARCHAR NOT NULL
);
-- A folder with a hotel's former name has fed that hotel so far. If there is none, its row goes.
INSERT INTO inbox_folders
SELECT lower(name), min(id) FROM hotels
WHERE lower(name) NOT IN (SELECT lower(coalesce(display_name, name)) FROM hotels) GROUP BY 1;
