-- A summary less its long members. In a table of its own, since reading a column walks through those before it.
CREATE TABLE briefs (
    name TEXT NOT NULL,
    version INTEGER NOT NULL,
    brief TEXT NOT NULL,
    PRIMARY KEY (name, version),
    FOREIGN KEY (name, version) REFERENCES surrogates ON DELETE CASCADE
);

-- brief() is the daemon's own function.
INSERT INTO briefs SELECT name, version, brief(summary) FROM surrogates;
