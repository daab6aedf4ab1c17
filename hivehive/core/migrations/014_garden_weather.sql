-- What each weather station's rain counter said last.
CREATE TABLE rain_counters (
    device_id VARCHAR PRIMARY KEY,
    field VARCHAR NOT NULL,
    read_at TIMESTAMP NOT NULL,
    total_mm DOUBLE NOT NULL,
    today_mm DOUBLE
);

CREATE SEQUENCE mqtt_value_ids;
CREATE TABLE mqtt_values (
    id INTEGER PRIMARY KEY,
    device_id VARCHAR NOT NULL,
    topic VARCHAR NOT NULL,
    field VARCHAR NOT NULL,     -- a dotted path into JSON; empty for a bare number
    metric VARCHAR NOT NULL,
    unit VARCHAR NOT NULL       -- in which it is published
);
