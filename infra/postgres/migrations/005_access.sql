-- `limited_to` narrows an operator's token to a lesser role.
-- An earlier release's gateway knows neither column, and would take such a token for a full and lasting one. It looks
-- tokens up by their bare SHA-256, so these have one byte before theirs, and it finds none of them.
ALTER TABLE tokens
    ADD COLUMN limited_to text CHECK (limited_to IN ('read-only', 'dispatcher')),
    ADD COLUMN expires_at timestamptz,
    ADD CONSTRAINT only_operators_are_limited CHECK (limited_to IS NULL OR participant IS NULL),
    ADD CONSTRAINT hidden_from_earlier_releases CHECK (limited_to IS NULL AND expires_at IS NULL OR length(digest) = 33);
