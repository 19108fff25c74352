-- An application's first start: migrations, constraints, triggers, views, JSON, upserts and a check of the file.
PRAGMA foreign_keys = ON;
CREATE TABLE folders (id INTEGER PRIMARY KEY, parent INTEGER REFERENCES folders ON DELETE CASCADE, name TEXT NOT NULL COLLATE NOCASE);
CREATE TABLE notes (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    folder INTEGER NOT NULL REFERENCES folders ON DELETE CASCADE,
    body TEXT CHECK (json_valid(body)),
    title TEXT GENERATED ALWAYS AS (body ->> '$.title') STORED
);
CREATE TABLE tags (name TEXT PRIMARY KEY, uses INTEGER DEFAULT 1) WITHOUT ROWID, STRICT;
CREATE TABLE history (note INTEGER, what TEXT);
CREATE INDEX notes_by_title ON notes (lower(title)) WHERE title IS NOT NULL;
CREATE TRIGGER tagged AFTER INSERT ON notes BEGIN
    INSERT INTO tags (name) SELECT value FROM json_each(new.body, '$.tags') WHERE true ON CONFLICT DO UPDATE SET uses = uses + 1;
END;
CREATE TRIGGER dropped BEFORE DELETE ON notes BEGIN
    INSERT INTO history VALUES (old.id, 'dropped ' || quote(old.title));
END;
CREATE VIEW paths AS WITH RECURSIVE down (id, path) AS (
    SELECT id, name FROM folders WHERE parent IS NULL
    UNION ALL SELECT folders.id, path || '/' || name FROM folders JOIN down ON parent = down.id
) SELECT * FROM down;

WITH RECURSIVE n (i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 30)
INSERT INTO folders SELECT i, nullif(i / 2, 0), format('f%02x', i * 7) FROM n;
WITH RECURSIVE n (i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 250)
INSERT INTO notes (folder, body) SELECT 1 + i * 13 % 30,
    json_object('title', 'Note ' || hex(i * i), 'tags', json_array('t' || (i % 11), 'u' || (i % 7)), 'size', i * 1.5) FROM n;

ALTER TABLE notes ADD COLUMN starred INTEGER DEFAULT 0;
ALTER TABLE history RENAME COLUMN what TO event;
ALTER TABLE tags RENAME TO labels;

SAVEPOINT trial;
DELETE FROM folders WHERE id = 2;
SELECT count(*), min(event) FROM history;
ROLLBACK TO trial;
UPDATE notes SET body = json_set(json_remove(body, '$.size'), '$.path', path), starred = 1 FROM paths
WHERE paths.id = folder AND length(path) > 15 AND notes.id % 3 = 0;
RELEASE trial;

SELECT json_group_object(name, uses) FROM (SELECT * FROM labels ORDER BY uses DESC, name LIMIT 8);
SELECT body FROM notes WHERE starred ORDER BY lower(title) DESC LIMIT 3;
SELECT type, count(*) FROM sqlite_schema GROUP BY type ORDER BY type;
VACUUM;
PRAGMA integrity_check;
