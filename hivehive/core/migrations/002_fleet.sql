CREATE SEQUENCE site_ids;
CREATE TABLE sites (
    id INTEGER PRIMARY KEY,
    name VARCHAR NOT NULL,
    latitude DOUBLE,
    longitude DOUBLE
);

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
    rssi_dbm INTEGER
);

CREATE TABLE refusals (
    device_id VARCHAR,  -- null: the sender is known only by its address
    address VARCHAR,
    reason VARCHAR NOT NULL,
    count BIGINT NOT NULL,
    last_at TIMESTAMP NOT NULL
);

-- Grows without end, so it has no index.
CREATE TABLE measurements (
    device_id VARCHAR NOT NULL,
    ts TIMESTAMP NOT NULL,
    metric VARCHAR NOT NULL,
    value DOUBLE NOT NULL,
    source VARCHAR NOT NULL
);
