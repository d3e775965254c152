-- Every input of a surrogate stored so far is linear, and its summary now says so.
UPDATE surrogates
SET summary = '{"scales":['
    || substr(replace(hex(zeroblob(json_array_length(summary, '$.domain'))), '00', ',"linear"'), 2)
    || '],' || substr(summary, 2)
WHERE CASE WHEN json_valid(summary) THEN json_type(summary, '$.scales') IS NULL END;
