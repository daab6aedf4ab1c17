-- The serial number that an import's file told, by which later files find their logger.
ALTER TABLE imports ADD COLUMN serial VARCHAR;

-- Imports used to store these quantities under the file's heading and in the file's unit, as in
-- `wind_speed_km_h`. Each such series gets the station's metric and unit. The alerts take the rows
-- of this table at their next start, to move the owner's thresholds along.
CREATE TABLE renamed_series AS
WITH quantities(stem, suffix, names) AS (VALUES
    ('wind_speed', 'm_s', 'wind_?(speed|spd|velocity|geschwindigkeit|snelheid)?|ws|wspd|vent|viento'),
    ('wind_gust', 'm_s', '(wind_?)?(gusts?(_speed)?|böen?)|gst|rafales?|max_wind(_speed)?|wind(_speed)?_max'),
    ('wind_direction', 'deg', 'wind_?(dir|direction|richtung|richting)|wdir'),
    ('illuminance', 'lux', 'illuminance|illumination|light|(light_)?intensity|helligkeit|licht|'),
    ('solar_radiation', 'w_m2', '(solar|global|shortwave)_?rad(iation)?|(solar_)?irradiance|(global|solar)strahlung|sonneneinstrahlung|solar|radiation|light'),
    ('rain_rate', 'mm_h', '(hourly_)?(rain(fall)?|precip(itation)?)(_rate|_intensity)?|regen(rate)?'),
    ('battery_voltage', 'v', 'batt?(ery)?(_?v|_volt|_voltage)?|v_?batt?')
), units(suffix, spellings, factor) AS (VALUES
    ('m_s', '(ms_)?(m_?s|m_s_1|mps|m_sec|(meters|metres)(_per)?_second)', 1::DOUBLE),
    ('m_s', 'km_?hr?|km?ph', 1 / 3.6),
    ('m_s', '(mph_)?(mph|mi_h|miles(_per)?_hour)', 0.44704),
    ('m_s', 'kn|kts?|knots?|knoten', 1852 / 3600),
    ('m_s', 'ft_s|fps', 0.3048),
    ('deg', 'deg|degrees?|degt|grad|ø|', 1),
    ('lux', 'lux|lx', 1),
    ('lux', 'klux|klx', 1000),
    ('lux', 'lum_ft2', 10.7639),
    ('w_m2', 'w_?m_?2', 1),
    ('w_m2', 'kw_m_?2', 1000),
    ('mm_h', 'mm_hr?', 1),
    ('mm_h', 'in_hr?', 25.4),
    ('v', 'v|volts?', 1),
    ('v', 'mv', 0.001)
), series AS (
    SELECT device_id, metric, count(*) AS size, bool_and(source = 'import') AS is_imported
    FROM measurements
    WHERE device_id IN (SELECT DISTINCT device_id FROM measurements WHERE source = 'import')
    GROUP BY ALL
), chosen AS (
    -- A name that the owner gave stays. Later files would bring it back, in the file's unit.
    SELECT trim(regexp_replace(lower(name), '[^\pL\pN]+', '_', 'g'), '_') AS metric
    FROM (SELECT unnest(regexp_extract_all(choices, '"metric":"([^"]*)"', 1)) AS name
          FROM import_choices)
), outdated AS (
    SELECT device_id, metric, stem, quantities.suffix, factor::DOUBLE AS factor,
        row_number() OVER (PARTITION BY device_id, stem ORDER BY size DESC, metric) AS place
    FROM series, quantities JOIN units USING (suffix)
    WHERE is_imported AND metric NOT IN (FROM chosen) AND metric != stem || '_' || quantities.suffix
        -- These words say nothing of the quantity or its unit.
        AND regexp_full_match(
            trim(regexp_replace(
                regexp_replace('_' || metric || '_', '_(avg|average|mean|smp|s_wvt|outdoor|ch_?\d+|10_?m)_', '_', 'g'),
                '_(avg|average|mean|outdoor|in)_(m_s|km_h|mph|kn)', '_\2', 'g'), '_'),
            '(' || names || ')_?(' || spellings || ')')
), free AS (
    -- No two series become one: where the plain name is taken, they are numbered.
    SELECT device_id, stem, name,
        row_number() OVER (PARTITION BY device_id, stem ORDER BY number) AS place
    FROM (SELECT *, stem || if(number > 1, '_' || number, '') || '_' || suffix AS name
          FROM (SELECT DISTINCT device_id, stem, suffix FROM outdated), range(1, 100) AS n(number)
    ) AS names
    WHERE NOT EXISTS (FROM series WHERE device_id = names.device_id AND metric = name)
)
SELECT device_id, metric AS was, name AS becomes, factor
FROM outdated JOIN free USING (device_id, stem, place);

UPDATE measurements SET metric = becomes, value = if(factor = 1, value, round(value * factor, 4))
FROM renamed_series WHERE measurements.device_id = renamed_series.device_id AND metric = was;

UPDATE imported_series SET metric = becomes, is_raw = false
FROM renamed_series WHERE imported_series.device_id = renamed_series.device_id AND metric = was;
