-- Whether the model was sure that it had found a hole. Earlier formats kept that in the standing.
ALTER TABLE detections ADD COLUMN is_sure BOOLEAN;
UPDATE nests SET standing = if(standing = 'new', 'proven', 'new') WHERE standing IN ('new', 'faint');

-- A candidate's time is its photo's.
ALTER TABLE hole_candidates DROP COLUMN day;
