-- Whether visitors see a hotel's whole photos. Null leaves it to the station's settings.
ALTER TABLE hotels ADD COLUMN public_photos BOOLEAN;

-- Photos whose file name may be a pupil's. The next start renames them, and empties this table.
-- Older releases did not record which photos came by a link. So it is each one that was added by
-- hand while its hotel had a link, or at any time if a link was revoked, which leaves no trace.
CREATE TABLE photos_to_rename AS
WITH links AS MATERIALIZED (
    SELECT nextval('photo_link_ids') - 1 > (SELECT count(*) FROM photo_links) AS any_revoked)
SELECT id AS capture_id FROM captures c, links
WHERE NOT by_camera
    AND NOT regexp_full_match(filename, '(?i)(IMG|PXL|DSC[FN]?|P|image|photo)?[0-9_.-]*(WA\d+)?\.jpg')
    AND coalesce(starts_with(added_by, 'link:'), any_revoked OR EXISTS (
        FROM photo_links l WHERE l.module_id = c.module_id AND made_at <= received_at));
