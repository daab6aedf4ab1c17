CREATE TABLE users (
    id BIGINT PRIMARY KEY,
    username VARCHAR NOT NULL,
    password_hash VARCHAR,  -- null for user 1: the admin key is the password
    email VARCHAR,
    display_name VARCHAR,
    profile_text VARCHAR,
    role BIGINT NOT NULL,
    status BIGINT NOT NULL,
    last_login TIMESTAMP,
    created_at TIMESTAMP NOT NULL,
    updated_at TIMESTAMP
);
INSERT INTO users (id, username, role, status, created_at)
VALUES (1, 'admin', 5, 1, date_trunc('second', now()::TIMESTAMP));

-- The notebook's own tables are made from their declarations; this lists what has been made.
CREATE TABLE record_models (
    name VARCHAR NOT NULL,
    columns VARCHAR NOT NULL,  -- JSON: the SQL type of each column
    last_id BIGINT NOT NULL
);
