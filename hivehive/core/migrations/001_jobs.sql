CREATE TABLE jobs (
    id INTEGER PRIMARY KEY,
    name VARCHAR NOT NULL,
    enabled BOOLEAN,  -- null: as the code or the settings declare it
    cron VARCHAR,  -- likewise
    checked_until TIMESTAMP,  -- a due time after this has not been run
    last_run TIMESTAMP,
    last_success BOOLEAN,
    last_message VARCHAR
);
