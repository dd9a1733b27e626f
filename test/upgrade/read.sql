-- A line for each result: as it is stored, and again once it has been made anew. An empty one is an error.
CREATE FUNCTION pg_temp.digest(result regclass, OUT line text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('SELECT count(*) || '' '' || md5(string_agg(r::text, '' '' ORDER BY r::text)) FROM %s r', result) INTO line;
    ASSERT line IS NOT NULL, format('%s has no rows', result);
END $$;
CREATE TEMP VIEW digests AS
SELECT relname, pg_temp.digest(oid) FROM pg_class
WHERE relnamespace = 'results'::regnamespace AND relkind IN ('r', 'v', 'm') ORDER BY 1;

TABLE digests;
BEGIN;
REFRESH MATERIALIZED VIEW results.refreshed;
CALL reload();
INSERT INTO results.typed SELECT * FROM gpu_overlay('two_bodies', 'moved');
TABLE digests;
ROLLBACK;
