-- For a time that came without a zone: the offset from UTC that the station's zone gave it.
ALTER TABLE captures ADD COLUMN assumed_offset_s INTEGER;
ALTER TABLE waiting_photos ADD COLUMN assumed_offset_s INTEGER;
ALTER TABLE early_dates ADD COLUMN assumed_offset_s INTEGER;
