CREATE TABLE sessions (
    token_hash VARCHAR PRIMARY KEY,
    kind VARCHAR NOT NULL,  -- cookie, or token for an access token
    user_id BIGINT NOT NULL,
    expires_at TIMESTAMP NOT NULL,
    family VARCHAR  -- of the refresh token that an access token came with
);

CREATE TABLE refresh_tokens (
    family VARCHAR PRIMARY KEY,
    token_hash VARCHAR NOT NULL,  -- the newest; every other token of the family is used up
    user_id BIGINT NOT NULL,
    expires_at TIMESTAMP NOT NULL
);
