-- What was deleted and can be brought back. hotels/bin/entries.py describes the columns. The rows
-- themselves lie in a twin of each table, named binned_TABLE, which hotels/bin/rows.py makes.
CREATE SEQUENCE bin_ids;
CREATE TABLE bin (
    id BIGINT NOT NULL,
    kind VARCHAR NOT NULL,
    hotel_id VARCHAR NOT NULL,
    subject_id BIGINT,
    name VARCHAR,
    deleted_at TIMESTAMP,
    deleted_by VARCHAR,
    taken_at TIMESTAMP,
    photos BIGINT NOT NULL,
    size_bytes BIGINT NOT NULL,
    layout_ids INTEGER[] NOT NULL,
    waiting_ids VARCHAR[] NOT NULL,
    inside BIGINT
);

-- How the holes of a deleted photo stood with it.
CREATE TABLE bin_holes (
    entry_id BIGINT NOT NULL,
    nest_id INTEGER NOT NULL,
    standing VARCHAR NOT NULL,
    announced_until DATE
);

-- The files of deleted photos that have yet to follow their rows into photos/bin.
CREATE TABLE bin_moves (
    module_id VARCHAR NOT NULL,
    filename VARCHAR NOT NULL,
    bin_name VARCHAR NOT NULL
);

-- A late photo for one of these ids must not make the hotel anew.
CREATE TABLE deleted_hotels (id VARCHAR NOT NULL);
