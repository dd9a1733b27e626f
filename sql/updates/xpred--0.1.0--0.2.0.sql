COMMENT ON FUNCTION xpred_intersects3d(@postgis@.geometry, @postgis@.geometry, text)
    IS 'Whether two geometries share a point in 3D, exactly; solids is none, a, b, both or auto';
