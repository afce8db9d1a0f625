-- During a long pass the worker asks many times a second which assignments have just ended.
CREATE INDEX assignment_end ON permsync.usuario_perfiles (fhasta) WHERE fhasta IS NOT NULL;
