-- Whether a device that has no credential may report: 'yes', 'no', or 'removed' after a yes.
-- A row outlasts its device. Devices from before this table have none, and count as accepted.
CREATE TABLE device_answers (
    id VARCHAR PRIMARY KEY,
    answer VARCHAR NOT NULL,
    answered_at TIMESTAMP NOT NULL
);

-- What devices sent while they waited for that answer.
CREATE SEQUENCE waiting_report_ids;
CREATE TABLE waiting_reports (
    id BIGINT NOT NULL DEFAULT nextval('waiting_report_ids'),
    waiting_id VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    name VARCHAR,
    address VARCHAR NOT NULL,
    received_at TIMESTAMP NOT NULL,
    content VARCHAR NOT NULL,
    photo VARCHAR,
    size_bytes BIGINT NOT NULL
);
