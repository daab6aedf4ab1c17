-- Photos whose files are gone, and which the owner lets backups go without.
CREATE TABLE accepted_losses (capture_id BIGINT NOT NULL);
