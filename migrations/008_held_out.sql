-- A file of samples with what a fit to the others predicts there. Only fits that cross-validate have one.
CREATE TABLE held_out (
    name TEXT NOT NULL,
    version INTEGER NOT NULL,
    file INTEGER NOT NULL,
    PRIMARY KEY (name, version),
    FOREIGN KEY (name, version) REFERENCES surrogates ON DELETE CASCADE
);

CREATE TRIGGER held_out_files AFTER DELETE ON held_out
BEGIN
    DELETE FROM files WHERE id = old.file;
END;
