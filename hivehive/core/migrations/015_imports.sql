CREATE SEQUENCE import_ids;
CREATE TABLE imports (
    id INTEGER PRIMARY KEY,
    device_id VARCHAR NOT NULL,
    file_name VARCHAR,
    imported_at TIMESTAMP NOT NULL,
    first TIMESTAMP NOT NULL,
    last TIMESTAMP NOT NULL,
    stored BIGINT NOT NULL,
    added_device BOOLEAN NOT NULL
);

-- Null for what a device sent, and for what was imported in format 9.
ALTER TABLE measurements ADD COLUMN import_id INTEGER;

-- The series that each heading of a device's files goes to.
CREATE TABLE imported_series (
    device_id VARCHAR NOT NULL,
    heading VARCHAR NOT NULL,
    metric VARCHAR NOT NULL,
    is_raw BOOLEAN NOT NULL,  -- its values are the file's, unconverted
    PRIMARY KEY (device_id, heading)
);

CREATE TABLE import_choices (
    headings_digest VARCHAR PRIMARY KEY,
    choices VARCHAR NOT NULL  -- JSON
);
