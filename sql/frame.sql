\echo Use "CREATE EXTENSION xpred" or "ALTER EXTENSION xpred UPDATE" to load this file. \quit

-- A script runs with pg_catalog, then xpred's own schema, at the head of its search path. So built-in names and ours
-- cannot be mistaken, but PostGIS's could. Those are written with its schema, which is filled in here: PostgreSQL 15
-- has no way of its own to do that.
DO $frame$
BEGIN
    EXECUTE pg_catalog.replace($script$
@script@
$script$, '@postgis@', (SELECT extnamespace::pg_catalog.regnamespace::pg_catalog.text
                        FROM pg_catalog.pg_extension WHERE extname OPERATOR(pg_catalog.=) 'postgis'));
END
$frame$;
