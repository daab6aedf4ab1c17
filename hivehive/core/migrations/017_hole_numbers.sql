-- A hole's plain number in its hotel; null for a nest that only a client has reported.
-- Its names keep it too, so that the number of a merged nest goes to no other hole.
ALTER TABLE nests ADD COLUMN hole_number INTEGER;
ALTER TABLE nest_names ADD COLUMN hole_number INTEGER;
-- The owner's word: the width of the hole's mouth.
ALTER TABLE nests ADD COLUMN width_mm DOUBLE;

UPDATE nests SET hole_number = numbered.place FROM (
    SELECT id, row_number() OVER (PARTITION BY module_id ORDER BY id) AS place
    FROM nests WHERE layout_id IS NOT NULL
) numbered WHERE nests.id = numbered.id;
UPDATE nest_names SET hole_number = nests.hole_number FROM nests WHERE nests.id = nest_id;

-- HighFive's design: four size classes in four parallel rows. Holes that spread across their rows
-- by 0.3 of their spread along them give 0.076 below.
CREATE VIEW four_size_blocks AS
SELECT layout_id FROM (
    SELECT layout_id, count(*) AS holes,
        regr_sxx(y, x) AS xx, regr_syy(y, x) AS yy, regr_sxy(y, x) AS xy
    FROM nests WHERE layout_id IS NOT NULL AND NOT removed AND standing != 'doubted'
    GROUP BY layout_id, bee_type
) GROUP BY layout_id
HAVING count(*) = 4 AND sum(holes) BETWEEN 12 AND 24
    AND sum(xx) * sum(yy) - sum(xy) ** 2 < 0.08 * (sum(xx) + sum(yy)) ** 2;

-- Widths as the owner gave them, and for the other holes of those layouts to half a millimetre.
CREATE VIEW nest_widths AS
SELECT id AS nest_id, coalesce(width_mm, greatest(0.5, round(2 * radius * scale) / 2)) AS width_mm
FROM nests JOIN (
    SELECT layout_id, median(width_mm / radius) AS scale FROM nests
    WHERE width_mm IS NOT NULL AND NOT removed GROUP BY layout_id
) USING (layout_id);
