-- What people have changed in a hotel's history. hotels/edits.py describes the columns.
CREATE SEQUENCE edit_ids;
CREATE TABLE edits (
    id BIGINT NOT NULL,
    made_at TIMESTAMP,  -- null, like the author, where an earlier format did not keep it
    author VARCHAR,
    module_id VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    nest_id INTEGER,
    photo VARCHAR,
    day DATE,
    old VARCHAR,
    new VARCHAR
);

-- Who added a photo, written like the author of an edit.
ALTER TABLE captures ADD COLUMN added_by VARCHAR;
UPDATE captures SET added_by = 'camera' WHERE by_camera;
ALTER TABLE waiting_photos ADD COLUMN added_by VARCHAR;
UPDATE waiting_photos SET added_by = 'link:' || coalesce(link_label, '') WHERE sender = 'link';
