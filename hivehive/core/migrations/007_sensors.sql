CREATE TABLE sensor_devices (
    device_id VARCHAR PRIMARY KEY,
    confirmation_id VARCHAR NOT NULL,
    has_name BOOLEAN NOT NULL,
    capabilities VARCHAR NOT NULL,  -- JSON
    boot_id VARCHAR,                -- of its last registration
    booted_at TIMESTAMP,
    backlog BLOB NOT NULL           -- keys of the readings that it keeps resending
);

-- What many readings in a row have in common. The id is the seq of the first of them.
CREATE TABLE sensor_contexts (
    id BIGINT NOT NULL,
    device_id VARCHAR NOT NULL,
    boot_id VARCHAR,
    firmware_version VARCHAR,
    friendly_name VARCHAR,
    sensor_status VARCHAR NOT NULL  -- JSON
);

-- Grows without end, so it has no index. seq and running_s never fall from one row to the next,
-- which lets a query on either skip all other row groups. Naming the compression spares each
-- checkpoint the trial of all the others.
CREATE TABLE sensor_readings (
    seq BIGINT NOT NULL,
    -- How long the station had run, in all, when the reading arrived.
    running_s INTEGER NOT NULL,
    -- A hash of what makes it this reading and no other.
    key UBIGINT NOT NULL USING COMPRESSION uncompressed,
    device_id VARCHAR NOT NULL,
    ts TIMESTAMP NOT NULL,
    batch_id VARCHAR NOT NULL USING COMPRESSION zstd,
    context_id BIGINT NOT NULL,
    bme280_temp_c DOUBLE USING COMPRESSION alp,
    ds18b20_temp_c DOUBLE USING COMPRESSION alp,
    humidity_pct DOUBLE USING COMPRESSION alp,
    pressure_hpa DOUBLE USING COMPRESSION alp,
    soil_moisture_pct DOUBLE USING COMPRESSION alp,
    -- JSON; its numbers are in measurements too.
    other_sensors VARCHAR
);
