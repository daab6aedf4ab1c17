-- False for readings that the station dated, because the sensor's clock was not set.
ALTER TABLE sensor_contexts ADD COLUMN has_own_time BOOLEAN DEFAULT true;
