-- Files are stored in chunks, since one SQLite blob holds at most 1e9 bytes.
CREATE TABLE files (id INTEGER PRIMARY KEY AUTOINCREMENT, size INTEGER NOT NULL);

CREATE TABLE chunks (
    file INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    position INTEGER NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (file, position)
);

-- Outlives the surrogates of a name, so that a version number is never used twice.
CREATE TABLE names (name TEXT PRIMARY KEY, last_version INTEGER NOT NULL) WITHOUT ROWID;

CREATE TABLE surrogates (
    name TEXT NOT NULL,
    version INTEGER NOT NULL,
    created REAL NOT NULL,
    file INTEGER NOT NULL,   -- the export
    samples INTEGER,         -- a samples file; NULL for an import
    summary TEXT NOT NULL,   -- JSON, so that a list loads no files
    PRIMARY KEY (name, version)
);

CREATE TRIGGER surrogate_files AFTER DELETE ON surrogates
BEGIN
    DELETE FROM files WHERE id IN (old.file, old.samples);
END;

CREATE TABLE jobs (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    source TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('sampling', 'queued', 'running', 'done', 'failed', 'cancelled')),
    created REAL NOT NULL,
    updated REAL NOT NULL,
    memory INTEGER NOT NULL,             -- bytes that running it is expected to take
    starts INTEGER NOT NULL DEFAULT 0,   -- runs that began and never ended
    samples INTEGER NOT NULL,
    progress REAL NOT NULL DEFAULT 0,
    tolerance REAL,
    estimate REAL,
    version INTEGER,
    input INTEGER,                       -- a samples file
    history TEXT NOT NULL DEFAULT '',    -- ",[samples, estimate]" for each round
    outcome TEXT                         -- a JSON object of what it reports once it has ended
);

CREATE INDEX jobs_by_state ON jobs (state, number);

-- The request less its samples. Apart from the job, whose row is rewritten often.
CREATE TABLE specs (job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, spec TEXT NOT NULL);

CREATE TRIGGER job_files AFTER DELETE ON jobs
BEGIN
    DELETE FROM files WHERE id = old.input;
END;

-- The points that a job has asked for. Points and values are little-endian doubles.
CREATE TABLE runs (
    job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
    id INTEGER NOT NULL,
    state TEXT NOT NULL DEFAULT 'wanted' CHECK (state IN ('wanted', 'done', 'failed')),
    failures INTEGER NOT NULL DEFAULT 0,
    leased_until REAL NOT NULL DEFAULT 0,
    point BLOB NOT NULL,
    value BLOB,
    PRIMARY KEY (job, id),
    UNIQUE (job, point)
);

CREATE INDEX wanted_runs ON runs (job, leased_until, id) WHERE state = 'wanted';
