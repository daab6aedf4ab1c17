-- Files of recordings and firmware that are gone, and which the owner lets backups go without.
CREATE TABLE accepted_file_losses (path VARCHAR NOT NULL);
