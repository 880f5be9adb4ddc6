-- A month whose rows are in a file. Some may be here too, so only these tables say whether a reader has them all.
CREATE TABLE archives (
    month text PRIMARY KEY,
    file text NOT NULL,
    sha256 bytea NOT NULL,
    bytes bigint NOT NULL,
    journal_rows bigint NOT NULL,
    -- Each message whose record is in the file has a registration number in this range.
    registrations int8range NOT NULL,
    -- The keys of its books' acks that are filed under another month, and stay.
    acks_left text[] NOT NULL,
    archived_at timestamptz NOT NULL DEFAULT now()
);

-- Books that are in a file, or have been. One that is `away` must not be rebuilt from the rows that are here.
CREATE TABLE archived_books (
    book text COLLATE "C" PRIMARY KEY,
    month text NOT NULL,
    away boolean NOT NULL,
    first_mark timestamptz NOT NULL,
    last_mark timestamptz NOT NULL
);

-- Where a topic's archived values lie, by time and by key.
CREATE TABLE archived_spans (
    topic text COLLATE "C" NOT NULL,
    month text NOT NULL REFERENCES archives ON DELETE CASCADE,
    start_at timestamptz NOT NULL,
    end_at timestamptz NOT NULL,
    first_key text COLLATE "C" NOT NULL,
    last_key text COLLATE "C" NOT NULL,
    PRIMARY KEY (topic, month)
);

-- Each unbroken run of archived rows, with the digest before it and its last: the chain can be followed across it.
CREATE TABLE journal_gaps (
    first_seq bigint NOT NULL,
    last_seq bigint PRIMARY KEY,
    before bytea NOT NULL,
    digest bytea NOT NULL,
    month text NOT NULL REFERENCES archives ON DELETE CASCADE
);

-- The last output of a topic that a month's archive took from a lane or, with no month, that pruning did.
CREATE TABLE removed_outputs (
    lane smallint NOT NULL,
    topic text COLLATE "C" NOT NULL,
    through bigint NOT NULL,
    month text REFERENCES archives ON DELETE CASCADE
);
CREATE INDEX ON removed_outputs (lane, through);
CREATE UNIQUE INDEX ON removed_outputs (lane, topic) WHERE month IS NULL;

-- The archived months that a task was set aside for.
ALTER TABLE tasks ADD COLUMN awaits text[];
