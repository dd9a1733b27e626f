-- All that the catalog says of the extension and its members, without object ids.
SELECT extversion, extrelocatable, extconfig FROM pg_extension WHERE extname = 'xpred';

SELECT pg_describe_object(classid, objid, 0), obj_description(objid, classid::regclass::name),
       (SELECT row(CASE WHEN prokind <> 'a' THEN pg_get_functiondef(oid) END, proparallel, proacl)
        FROM pg_proc WHERE (tableoid, oid) = (classid, objid)),
       (SELECT to_jsonb(a) - '{aggtranstype,aggfnoid}'::text[] FROM pg_aggregate a WHERE aggfnoid = objid),
       ARRAY(SELECT row(attname, format_type(atttypid, atttypmod), attisdropped)
             FROM pg_type t JOIN pg_attribute ON attrelid = typrelid WHERE (t.tableoid, t.oid) = (classid, objid) ORDER BY attnum)
FROM pg_depend
WHERE refobjid = (SELECT oid FROM pg_extension WHERE extname = 'xpred') AND deptype = 'e' ORDER BY 1;
