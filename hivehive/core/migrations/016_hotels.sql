CREATE TABLE reminders (
    module_id VARCHAR PRIMARY KEY,
    after_days INTEGER NOT NULL
);

CREATE SEQUENCE photo_link_ids;
CREATE TABLE photo_links (
    id INTEGER PRIMARY KEY,
    module_id VARCHAR NOT NULL,
    label VARCHAR NOT NULL,
    token VARCHAR NOT NULL,
    made_at TIMESTAMP NOT NULL
);

-- Photos that belong to no hotel's history yet. Their files lie in photos/waiting/.
CREATE TABLE waiting_photos (
    id VARCHAR PRIMARY KEY,
    name VARCHAR NOT NULL,
    digest BIGINT NOT NULL,
    size_bytes BIGINT NOT NULL,
    received_at TIMESTAMP NOT NULL,
    sender VARCHAR NOT NULL,
    link_id INTEGER,
    link_label VARCHAR,
    module_id VARCHAR,  -- the hotel that it was sent for
    taken_at TIMESTAMP,
    dated_by VARCHAR,
    saved_at TIMESTAMP,
    findings VARCHAR NOT NULL  -- JSON
);
