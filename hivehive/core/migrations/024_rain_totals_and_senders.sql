-- All rain totals of a weather station's last two reports, in place of a single one.
CREATE TEMP TABLE single_counters AS FROM rain_counters;
DROP TABLE rain_counters;
CREATE TABLE rain_counters (
    device_id VARCHAR,
    place INTEGER,               -- 0 for the last report, 1 for the one before
    read_at TIMESTAMP NOT NULL,
    totals VARCHAR NOT NULL,     -- JSON: millimetres by the report's fields
    PRIMARY KEY (device_id, place)
);
INSERT INTO rain_counters
SELECT device_id, 0, read_at, concat(
    '{"' || field || '":' || total_mm,
    ',"' || if(field LIKE '%piezo', 'drain_piezo', 'dailyrainin') || '":' || today_mm,
    '}'
) FROM single_counters;
DROP TABLE single_counters;

-- What tells the sensor apart from others on its topic. Null until a message has shown it.
ALTER TABLE mqtt_values ADD COLUMN sender VARCHAR;
