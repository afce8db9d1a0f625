-- The worker describes its rules to the event trigger in the comment on this view, as JSON. The trigger
-- runs with a superuser's rights at times, so it reads no table that the worker owns.
CREATE VIEW permsync.protections AS SELECT WHERE false;
