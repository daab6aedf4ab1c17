-- Each forecast as it was made. It is for the nests of a species, or else for those with a plug.
CREATE TABLE opening_forecasts (
    module_id VARCHAR NOT NULL,
    made_on DATE NOT NULL,
    species VARCHAR,
    plug VARCHAR,
    method VARCHAR NOT NULL,
    first_day DATE NOT NULL,
    middle_day DATE NOT NULL,
    last_day DATE NOT NULL,
    years INTEGER[] NOT NULL,  -- the hotel's own, on which it rests
    nest_ids INTEGER[] NOT NULL
);
