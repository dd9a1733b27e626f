-- Comes before the manual's examples, which test/manual takes from docs/.
SET client_min_messages = warning;
CREATE EXTENSION xpred CASCADE;
