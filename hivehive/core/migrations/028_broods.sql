-- What the owner has said of a brood. Broods are derived, and move with the photos. So a row names
-- up to three photos that showed the plug, with the days that they had then. If the hole had never
-- been sealed, it names no photo, and the one day on which it was said.
CREATE SEQUENCE brood_record_ids;
CREATE TABLE brood_records (
    id INTEGER NOT NULL,
    nest_id INTEGER NOT NULL,
    capture_ids BIGINT[] NOT NULL,
    days DATE[] NOT NULL,
    species VARCHAR,
    plug VARCHAR
);

-- Each use of a hole, from sealing to opening. `sealed_on` tells a hole's broods apart.
CREATE VIEW brood_spans AS
SELECT * EXCLUDE (state) FROM (
    SELECT nest_id, state, previous_day AS sealed_after, day AS sealed_on, capture_id,
        previous_day IS NULL OR confirmed_day IS NOT NULL AS is_confirmed,
        lead(if(confirmed_day IS NULL, NULL, previous_day)) OVER later AS opened_after,
        lead(if(confirmed_day IS NULL, NULL, day)) OVER later AS opened_on
    FROM nest_changes WINDOW later AS (PARTITION BY nest_id ORDER BY day, previous_day NULLS FIRST)
) WHERE state = 'sealed';

-- The readings that show each brood's plug.
CREATE VIEW brood_readings AS
SELECT d.nest_id, sealed_on, d.capture_id, d.taken_at, d.day, d.plug
FROM detections d JOIN brood_spans b ON b.nest_id = d.nest_id
LEFT JOIN nest_corrections c ON c.nest_id = d.nest_id AND c.capture_id = d.capture_id
WHERE d.day >= sealed_on AND d.day <= coalesce(opened_after, d.day)
    AND (coalesce(c.state, d.state) = 'sealed' OR d.capture_id = b.capture_id);

-- The material that most readings name, of those that name one.
DROP VIEW nest_plugs;
CREATE VIEW brood_plugs AS
SELECT nest_id, sealed_on, plug FROM brood_readings WHERE plug IS NOT NULL
GROUP BY nest_id, sealed_on, plug
QUALIFY 2 * count(*) > sum(count(*)) OVER (PARTITION BY nest_id, sealed_on);

-- For a new record: the first, the middle and the last photo of a plug.
CREATE VIEW brood_photos AS
SELECT nest_id, sealed_on, list(capture_id ORDER BY place) AS capture_ids,
    list(day ORDER BY place) AS days
FROM (
    SELECT *, row_number() OVER (brood ORDER BY taken_at, capture_id) AS place,
        count(*) OVER brood AS photos
    FROM brood_readings WINDOW brood AS (PARTITION BY nest_id, sealed_on)
) WHERE place IN (1, (photos + 1) // 2, photos) GROUP BY ALL;

-- A record is about the brood in whose time most of its photos lie, and in a tie about the one
-- whose photo has kept its date. A deleted photo counts with the day that it had. A brood's time
-- reaches up to 31 days beyond the photos of its plug, but never to a day on which the hole was
-- seen open. A record without photos is about the first brood of its year.
CREATE VIEW brood_matches AS
SELECT r.id AS record_id, r.nest_id, sealed_on
FROM (SELECT id, nest_id, unnest(capture_ids) AS capture_id, unnest(days) AS day FROM brood_records) r
LEFT JOIN analyses a ON a.capture_id = r.capture_id
JOIN (
    SELECT s.*, coalesce(opened_after, greatest(sealed_on, l.last_at::DATE)) AS last_seen_on
    FROM brood_spans s JOIN nests n ON n.id = nest_id LEFT JOIN layouts l ON l.id = layout_id
) b ON b.nest_id = r.nest_id
WHERE if(r.capture_id IS NULL, year(sealed_on) = year(r.day), coalesce(a.day, r.day)
    BETWEEN least(sealed_on, greatest(sealed_after + 1, sealed_on - 31))
    AND greatest(last_seen_on, least(opened_on - 1, last_seen_on + 31)))
GROUP BY r.id, r.nest_id, sealed_on
QUALIFY 1 = row_number() OVER (PARTITION BY r.id
    ORDER BY count(*) DESC, count(*) FILTER (coalesce(a.day, r.day) = r.day) DESC, sealed_on);

-- Where two broods have become one, as when the photos of an opening were deleted, the first
-- one's record holds. The other waits unchanged for them to part again.
CREATE VIEW broods AS
SELECT s.*, record_id, species, plug AS owner_plug FROM brood_spans s LEFT JOIN (
    SELECT m.*, species, plug FROM brood_matches m JOIN brood_records r ON r.id = record_id
    QUALIFY 1 = row_number() OVER (PARTITION BY m.nest_id, sealed_on
        ORDER BY coalesce(species, plug) IS NULL, days[1], r.id)
) USING (nest_id, sealed_on);

-- A hole's species and plug are those of its latest brood. An unconfirmed one counts once the owner
-- has described it, and without any brood it is what they said beforehand.
CREATE VIEW latest_broods AS
SELECT * FROM (
    SELECT nest_id, sealed_on, is_confirmed AND opened_on IS NULL AS is_sealed, record_id, species,
        owner_plug
    FROM broods WHERE is_confirmed OR coalesce(species, owner_plug) IS NOT NULL
    UNION ALL SELECT nest_id, NULL, false, id, species, plug FROM brood_records
    WHERE capture_ids = []
) QUALIFY 1 = row_number() OVER (
    PARTITION BY nest_id ORDER BY sealed_on DESC NULLS LAST, record_id DESC);

-- Earlier formats kept one species and plug for each hole, and gave them to its latest brood.
INSERT INTO brood_records
SELECT nextval('brood_record_ids'), n.id, coalesce(capture_ids, if(sealed_on IS NULL, [], [capture_id])),
    coalesce(days, [coalesce(sealed_on, l.last_at::DATE, now()::TIMESTAMP::DATE)]), species, plug
FROM nests n LEFT JOIN layouts l ON l.id = layout_id LEFT JOIN (
    FROM brood_spans LEFT JOIN (
        FROM brood_photos
        WHERE nest_id IN (SELECT id FROM nests WHERE coalesce(species, plug) IS NOT NULL)
    ) USING (nest_id, sealed_on)
    QUALIFY 1 = row_number() OVER (PARTITION BY nest_id ORDER BY is_confirmed DESC, sealed_on DESC)
) b ON b.nest_id = n.id
WHERE coalesce(species, plug) IS NOT NULL ORDER BY n.id;
ALTER TABLE nests DROP COLUMN species;
ALTER TABLE nests DROP COLUMN plug;

-- What owners had entered begins the log. Who it was is unknown, and so is the time of most.
INSERT INTO edits BY NAME
SELECT nextval('edit_ids') AS id, * FROM (
    SELECT e.*, module_id FROM (
        SELECT nest_id, 'species' AS kind, species AS new, if(capture_ids = [], NULL, days[1]) AS day
        FROM brood_records WHERE species IS NOT NULL
        UNION ALL SELECT nest_id, 'plug', plug, if(capture_ids = [], NULL, days[1])
        FROM brood_records WHERE plug IS NOT NULL
        UNION ALL SELECT id, 'width', printf('%g', width_mm), NULL FROM nests WHERE width_mm IS NOT NULL
        UNION ALL SELECT id, 'hole_added', NULL, NULL FROM nests WHERE standing = 'added'
        UNION ALL SELECT id, 'hole_removed', NULL, NULL FROM nests WHERE removed
        UNION ALL BY NAME SELECT nest_id, 'state' AS kind, c.day, made_at, filename AS photo,
            if(retroactive AND state != 'undetermined', 'always ', '') || state AS new
        FROM nest_corrections c LEFT JOIN analyses USING (capture_id)
    ) e JOIN nests n ON n.id = nest_id ORDER BY made_at NULLS FIRST, nest_id, kind
);
