-- A JSON object: the run that is worth making again, since the fit has found noise or a jump. It is set once.
ALTER TABLE jobs ADD COLUMN repeat TEXT;
