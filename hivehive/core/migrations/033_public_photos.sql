-- Whether visitors see a hotel's whole photos. Null leaves it to the station's settings.
ALTER TABLE hotels ADD COLUMN public_photos BOOLEAN;
