-- Access tokens, by their SHA-256. One with no participant is an operator's.
CREATE TABLE tokens (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    digest bytea NOT NULL UNIQUE,
    participant text COLLATE "C",
    label text,
    created_at timestamptz NOT NULL DEFAULT now(),
    revoked_at timestamptz
);

-- Starts every feed event's id, so that an id from another database is not taken for a place in this one.
CREATE TABLE feed_origin (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    origin text NOT NULL DEFAULT left(gen_random_uuid()::text, 8)
);
INSERT INTO feed_origin DEFAULT VALUES;
