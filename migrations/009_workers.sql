-- Who last leased or renewed a run, and when. The name is NULL for a worker that gave none.
ALTER TABLE runs ADD COLUMN worker TEXT;
ALTER TABLE runs ADD COLUMN leased_at REAL;

-- So that a job's failures are counted without reading its other runs.
CREATE INDEX failing_runs ON runs (job, failures) WHERE failures > 0;

-- The same time for the whole job, which outlasts the leases.
ALTER TABLE jobs ADD COLUMN leased_at REAL;

-- The samples that it started from. The rest are its own runs.
ALTER TABLE jobs ADD COLUMN given INTEGER NOT NULL DEFAULT 0;

UPDATE jobs SET given = max(samples - (SELECT count(*) FROM runs WHERE job = number AND runs.state = 'done'), 0)
WHERE source != 'example';
