-- checksum() is the daemon's own function: the CRC-32 of its arguments' bytes.
ALTER TABLE runs ADD COLUMN checksum INTEGER;

UPDATE runs SET checksum = checksum(point, value) WHERE state = 'done';
