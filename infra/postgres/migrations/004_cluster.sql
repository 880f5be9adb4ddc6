-- Why the platform has stopped itself.
CREATE TABLE holds (
    cause text PRIMARY KEY,
    detail text NOT NULL,
    since timestamptz NOT NULL DEFAULT now()
);

-- Kafka's id of each input topic that `positions` refers to. One made again under the same name has another.
CREATE TABLE topic_ids (
    topic text PRIMARY KEY,
    id text NOT NULL
);

-- Runs of input records whose broker's clock was that far ahead, or behind if negative.
CREATE TABLE clock_jumps (
    topic text NOT NULL,
    partition integer NOT NULL,
    first_offset bigint NOT NULL,
    last_offset bigint NOT NULL,
    ahead_ms bigint NOT NULL,
    seen_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (topic, partition, first_offset)
);

-- Outputs that subscribers have, from commits that this database lost. `digest` is null once Kafka is another.
CREATE TABLE orphans (
    topic text COLLATE "C" NOT NULL,
    key text COLLATE "C" NOT NULL,
    revision bigint NOT NULL,
    digest bytea,
    PRIMARY KEY (topic, key, revision)
);
