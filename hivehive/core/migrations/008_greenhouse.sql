CREATE TABLE greenhouse_nodes (
    device_id VARCHAR PRIMARY KEY,
    hostname VARCHAR,
    config_version INTEGER NOT NULL,  -- 0 until it has a sensor set-up
    sensors VARCHAR NOT NULL,         -- JSON: that set-up
    ports VARCHAR[] NOT NULL          -- in the order that numbers its metrics
);

-- Only each node's newest commands are kept.
CREATE SEQUENCE greenhouse_command_numbers;
CREATE TABLE greenhouse_commands (
    id VARCHAR NOT NULL,
    number BIGINT NOT NULL,
    device_id VARCHAR NOT NULL,
    type VARCHAR NOT NULL,
    details VARCHAR NOT NULL,         -- JSON
    password VARCHAR,                 -- of a Wi-Fi network, until it is delivered
    state VARCHAR NOT NULL,
    created_at TIMESTAMP NOT NULL,
    delivered_at TIMESTAMP,
    finished_at TIMESTAMP,
    error VARCHAR
);
