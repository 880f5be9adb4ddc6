-- What is fixed for the life of the journal, and the Kafka cluster that the positions below refer to.
CREATE TABLE platform (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    clock text NOT NULL CHECK (clock IN ('live', 'replay')),
    partitions integer NOT NULL,
    cluster_id text NOT NULL
);

-- The sequencer's state. `turn` counts its commits: a stale sequencer cannot name the current one.
CREATE TABLE sequencer (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    turn bigint NOT NULL DEFAULT 0,
    clock timestamptz,
    state bytea,
    watchers bytea
);
INSERT INTO sequencer DEFAULT VALUES;

-- The next offset to read on each partition of an input topic.
CREATE TABLE positions (
    topic text NOT NULL,
    partition integer NOT NULL,
    next_offset bigint NOT NULL,
    PRIMARY KEY (topic, partition)
);

-- Each readable input record but meter readings, as it came. A repeat has no body and the first one's registration.
CREATE TABLE inputs (
    topic text NOT NULL,
    partition integer NOT NULL,
    record_offset bigint NOT NULL,
    registration bigint NOT NULL,
    mark timestamptz NOT NULL,
    first_seq bigint NOT NULL,
    last_seq bigint NOT NULL,
    body bytea
);
CREATE INDEX ON inputs (topic, record_offset);
CREATE UNIQUE INDEX ON inputs (registration) WHERE body IS NOT NULL;
CREATE INDEX ON inputs USING brin (mark);

-- What the sequencer must remember for ever, such as the ids that have been used.
CREATE TABLE notes (
    key text COLLATE "C" PRIMARY KEY,
    value text NOT NULL
);

-- The truth. `entry` is JSON; `digest` is the SHA-256 of the previous row's digest and this entry.
CREATE TABLE journal (
    seq bigint PRIMARY KEY,
    lane smallint NOT NULL,
    book text COLLATE "C" NOT NULL,
    mark timestamptz NOT NULL,
    entry bytea NOT NULL,
    digest bytea NOT NULL
);
CREATE INDEX ON journal (lane, seq);
CREATE INDEX ON journal (book, seq);
CREATE INDEX ON journal USING brin (mark);

-- Messages on their way to the journal. The sequencer deletes each in the commit that journals it.
CREATE TABLE follow_ups (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    mark timestamptz NOT NULL,
    body bytea NOT NULL
);

-- A lane is a partition of the journal. `position` is the last entry applied, and `outputs` counts its outputs.
CREATE TABLE lanes (
    lane smallint PRIMARY KEY,
    position bigint NOT NULL DEFAULT 0,
    outputs bigint NOT NULL DEFAULT 0,
    -- A lagging copy of what Kafka's transactions record, for when Kafka has expired it.
    published bigint NOT NULL DEFAULT 0,
    -- Books whose bulky snapshots, which follow the prices, are not yet stored.
    owing text[] NOT NULL DEFAULT '{}'
);

-- Every value published, as JSON. Within a lane, `n` has no gaps and rows commit in its order.
CREATE TABLE outputs (
    lane smallint NOT NULL,
    n bigint NOT NULL,
    topic text COLLATE "C" NOT NULL,
    key text COLLATE "C" NOT NULL,
    at timestamptz NOT NULL,
    owner text COLLATE "C",
    value bytea NOT NULL,
    stored_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (lane, n)
);

-- Which output is the latest for each key.
CREATE TABLE results (
    topic text COLLATE "C" NOT NULL,
    key text COLLATE "C" NOT NULL,
    at timestamptz NOT NULL,
    owner text COLLATE "C",
    lane smallint NOT NULL,
    n bigint NOT NULL,
    PRIMARY KEY (topic, key)
) WITH (fillfactor = 80);
CREATE INDEX ON results (topic, at, key);

-- When each interval's estimate was first on Kafka, against the 30 minutes of Order 127/2021, Art. 188.
CREATE TABLE first_estimates (
    interval timestamptz PRIMARY KEY,
    published_at timestamptz NOT NULL,
    -- From the interval's end under the live clock; under the replay clock, from when the estimate was stored.
    lateness_seconds double precision NOT NULL
);

-- Long computations that have been asked for and not yet answered.
CREATE TABLE tasks (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    lane smallint NOT NULL,
    cause_seq bigint NOT NULL,
    body bytea NOT NULL,
    failed boolean NOT NULL DEFAULT false
);

-- Books halted by a bug, each at the first entry that it has not applied.
CREATE TABLE halted_books (
    book text COLLATE "C" PRIMARY KEY,
    lane smallint NOT NULL,
    seq bigint NOT NULL
);
