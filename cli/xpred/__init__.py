"""The xpred command: a geologist's files into PostGIS, and results out again."""
