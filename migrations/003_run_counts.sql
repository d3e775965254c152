-- The runs in the state 'wanted'. Counting them for each reply would take as long as the job is large.
ALTER TABLE jobs ADD COLUMN wanted INTEGER NOT NULL DEFAULT 0;

-- `max_samples`, where it was given and the job is not on a grid.
ALTER TABLE jobs ADD COLUMN budget INTEGER;

UPDATE jobs SET
    wanted = (SELECT count(*) FROM runs WHERE job = number AND runs.state = 'wanted'),
    budget = (SELECT CASE WHEN json_valid(spec) THEN json_extract(spec, '$.max_samples') END
              FROM specs WHERE job = number AND tolerance IS NOT NULL);
