-- The light meter's ended recordings, so that a backup misses one whose whole folder has gone.
CREATE TABLE recordings (id VARCHAR NOT NULL);

-- At most one row: when the newest backup with photos was made, wherever it has gone since.
CREATE TABLE last_whole_backup (made_at TIMESTAMP NOT NULL);
