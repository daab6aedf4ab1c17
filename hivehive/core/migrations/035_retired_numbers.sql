-- The highest number among holes that were deleted together. Later holes count on from there.
CREATE TABLE retired_numbers (
    module_id VARCHAR NOT NULL,
    hole_number INTEGER NOT NULL
);
