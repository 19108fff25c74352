-- A railway's timetable: loading, indexes, joins, aggregates and window functions.
CREATE TABLE stations (id INTEGER PRIMARY KEY, name TEXT UNIQUE, zone INTEGER);
CREATE TABLE trips (id INTEGER PRIMARY KEY, origin INTEGER, target INTEGER, leaves TEXT, minutes INTEGER, riders INTEGER);

WITH RECURSIVE n (i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 40)
INSERT INTO stations SELECT i, char(65 + i % 26) || substr('arlenbrookmoorfieldhaven', 1 + i % 17, 6) || ' ' || i, i % 5 FROM n;
WITH RECURSIVE n (i, x) AS (VALUES (1, 7) UNION ALL SELECT i + 1, (x * 75 + 74) % 65537 FROM n WHERE i < 600)
INSERT INTO trips SELECT i, 1 + x % 40, 1 + x / 40 % 40, datetime('1985-07-23', (x % 9000) || ' minutes'), 5 + x % 85, x % 311 FROM n;
CREATE INDEX trips_by_origin ON trips (origin, leaves);
ANALYZE;

SELECT zone, count(*), sum(riders), printf('%.1f', avg(minutes)) FROM trips JOIN stations ON stations.id = origin
GROUP BY zone HAVING count(*) > 10 ORDER BY zone;

SELECT strftime('%w', leaves) AS day, max(riders), count(*) FILTER (WHERE minutes > 60) FROM trips GROUP BY day ORDER BY day;

SELECT a.id, b.id, a.minutes + b.minutes AS total FROM trips a JOIN trips b ON b.origin = a.target AND b.leaves > a.leaves
WHERE a.origin < 4 ORDER BY total, a.id, b.id LIMIT 5;

SELECT * FROM (
    SELECT origin, id, rank() OVER (PARTITION BY origin ORDER BY riders DESC, id) AS place,
           riders - lag(riders, 1, 0) OVER (PARTITION BY origin ORDER BY leaves, id)
    FROM trips WHERE origin <= 8
) WHERE place = 1 ORDER BY origin;

SELECT name FROM stations WHERE name LIKE '%oo%' AND NOT EXISTS (SELECT 1 FROM trips WHERE origin = stations.id AND riders > 300)
UNION SELECT upper(name) FROM stations WHERE id IN (SELECT target FROM trips WHERE minutes = 5) ORDER BY 1;

BEGIN;
UPDATE trips SET minutes = CASE WHEN riders > 200 THEN minutes + 3 ELSE minutes END WHERE leaves GLOB '* 0[6-9]:*';
DELETE FROM trips WHERE origin = target OR riders < 20;
COMMIT;
SELECT count(*), total(minutes), count(DISTINCT date(leaves)) FROM trips;
