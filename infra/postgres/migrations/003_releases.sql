-- A tenure is one release's unbroken time on a lane. It applied the entries after `after_seq`, up to the next tenure's.
CREATE TABLE tenures (
    lane smallint NOT NULL,
    number integer NOT NULL,
    release text NOT NULL,
    after_seq bigint NOT NULL,
    -- As it found the lane: each halted book's first entry that was not applied, and the books that owed snapshots.
    halted jsonb NOT NULL DEFAULT '{}',
    owing text[] NOT NULL DEFAULT '{}',
    began_at timestamptz DEFAULT now(),
    PRIMARY KEY (lane, number)
);
ALTER TABLE lanes ADD COLUMN tenure integer NOT NULL DEFAULT 0, ADD COLUMN release text;
INSERT INTO tenures (lane, number, release, after_seq, began_at) SELECT lane, 0, '0.1.0', 0, NULL FROM lanes WHERE position > 0;

-- An earlier release's value cannot be recomputed, so its seal is what shows that it is as it was written.
CREATE FUNCTION seal(value bytea) RETURNS bytea LANGUAGE sql IMMUTABLE RETURN substr(sha256(value), 1, 8);
ALTER TABLE results ADD COLUMN tenure integer NOT NULL DEFAULT 0, ADD COLUMN seal bytea;
UPDATE results SET seal = (SELECT seal(value) FROM outputs WHERE (lane, n) = (results.lane, results.n));
-- With no default, a worker of release 0.1.0 that is still running can store no more.
ALTER TABLE results ALTER COLUMN tenure DROP DEFAULT;

-- A tenure's last value of a key, once a later tenure has published another.
CREATE TABLE superseded (LIKE results, PRIMARY KEY (topic, key, tenure));
CREATE INDEX ON superseded (topic, at);
CREATE FUNCTION keep_superseded() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO superseded SELECT OLD.*;
    RETURN NULL;
END $$;
CREATE TRIGGER keep_superseded AFTER UPDATE ON results
    FOR EACH ROW WHEN (OLD.tenure <> NEW.tenure) EXECUTE FUNCTION keep_superseded();

CREATE VIEW kept_results AS SELECT * FROM results UNION ALL SELECT * FROM superseded;
