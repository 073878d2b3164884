-- A short journal as schema version 1 stores it. Every later release must open it whole.
PRAGMA application_id = 1920231791;
PRAGMA user_version = 1;
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE entries (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, run TEXT, seq INTEGER, time TEXT NOT NULL,
    point TEXT, value TEXT, quality TEXT, alarm INTEGER, device_time TEXT,
    text TEXT, uid INTEGER, user TEXT, pid INTEGER, outcome TEXT, command_seq INTEGER,
    lost INTEGER);
INSERT INTO entries VALUES(1,'service_up','da33773f64e0e4e2',0,'2026-12-21T17:56:21.779735Z',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO entries VALUES(56,'change','da33773f64e0e4e2',31,'2026-12-21T17:56:23.357731Z','zone/fence','true','good',1,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO entries VALUES(82,'change','da33773f64e0e4e2',49,'2026-12-21T17:56:26.357708Z','zone/fence','false','good',0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO entries VALUES(95,'command','da33773f64e0e4e2',59,'2026-12-21T17:56:26.633462Z','north/rom/relays/8',NULL,NULL,NULL,NULL,'north/rom/relays/8 set value=true',0,'root',3127,NULL,NULL,NULL);
INSERT INTO entries VALUES(99,'outcome','da33773f64e0e4e2',62,'2026-12-21T17:56:27.474498Z','north/rom/relays/8',NULL,NULL,NULL,NULL,NULL,0,'root',3127,'done',59,NULL);
INSERT INTO entries VALUES(100,'service_down','da33773f64e0e4e2',62,'2026-12-21T17:56:27.478379Z',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE position (run TEXT, seq INTEGER NOT NULL, ended INTEGER NOT NULL);
INSERT INTO position VALUES('da33773f64e0e4e2',62,1);
CREATE INDEX entries_by_time ON entries (time);
CREATE INDEX commands_by_seq ON entries (run, seq) WHERE kind = 'command';
CREATE INDEX outcomes_by_command ON entries (run, command_seq) WHERE kind = 'outcome';
CREATE VIEW events AS
    SELECT run, seq, time, point, value, quality, alarm, text, device_time, id
    FROM entries WHERE kind = 'change';
CREATE VIEW commands AS
    SELECT c.run, c.seq, c.time, c.uid, c.user, c.pid, c.text AS command,
           o.outcome, o.text AS reason, o.time AS outcome_time
    FROM entries c LEFT JOIN entries o
        ON o.kind = 'outcome' AND o.run = c.run AND o.command_seq = c.seq
    WHERE c.kind = 'command';
CREATE VIEW gaps AS SELECT run, seq, time, lost FROM entries WHERE kind = 'gap';
COMMIT;
