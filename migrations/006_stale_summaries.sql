-- The summaries whose bound may differ from the one that their file now gives. The daemon rewrites them when it starts.
CREATE TABLE stale_summaries (
    name TEXT NOT NULL,
    version INTEGER NOT NULL,
    PRIMARY KEY (name, version),
    FOREIGN KEY (name, version) REFERENCES surrogates ON DELETE CASCADE
);

-- A flat space's bound is its ε, however that was stored; but in up to three inputs tiles add to it.
INSERT INTO stale_summaries SELECT name, version FROM briefs
WHERE (json_extract(brief, '$.manifold.type') IS NOT 'euclidean' OR json_array_length(brief, '$.domain') <= 3)
  AND json_extract(brief, '$.evidence') IS NOT 'none';
