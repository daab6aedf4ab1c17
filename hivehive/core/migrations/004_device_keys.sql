CREATE TABLE device_keys (
    id VARCHAR PRIMARY KEY,
    key_hash VARCHAR NOT NULL,
    description VARCHAR,
    created_at TIMESTAMP NOT NULL,
    is_active BOOLEAN NOT NULL,
    last_used_at TIMESTAMP
);
