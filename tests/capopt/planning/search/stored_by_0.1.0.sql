-- A dump of the SQLite file in which capopt 0.1.0 stored four studies of three trials each.
BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('v3.2.0.a');
CREATE TABLE studies (
	study_id INTEGER NOT NULL,
	study_name VARCHAR(512) NOT NULL,
	PRIMARY KEY (study_id)
);
INSERT INTO "studies" VALUES(1,'capopt-74ad944fc55bd736');
INSERT INTO "studies" VALUES(2,'wards');
INSERT INTO "studies" VALUES(3,'own');
INSERT INTO "studies" VALUES(4,'capopt-8515448e70493e19');
CREATE TABLE study_directions (
	study_direction_id INTEGER NOT NULL,
	direction VARCHAR(8) NOT NULL,
	study_id INTEGER NOT NULL,
	objective INTEGER NOT NULL,
	PRIMARY KEY (study_direction_id),
	UNIQUE (study_id, objective),
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_directions" VALUES(1,'MINIMIZE',1,0);
INSERT INTO "study_directions" VALUES(2,'MINIMIZE',2,0);
INSERT INTO "study_directions" VALUES(3,'MINIMIZE',3,0);
INSERT INTO "study_directions" VALUES(4,'MINIMIZE',4,0);
CREATE TABLE study_system_attributes (
	study_system_attribute_id INTEGER NOT NULL,
	study_id INTEGER,
	"key" VARCHAR(512),
	value_json TEXT,
	PRIMARY KEY (study_system_attribute_id),
	UNIQUE (study_id, "key"),
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
CREATE TABLE study_user_attributes (
	study_user_attribute_id INTEGER NOT NULL,
	study_id INTEGER,
	"key" VARCHAR(512),
	value_json TEXT,
	PRIMARY KEY (study_user_attribute_id),
	UNIQUE (study_id, "key"),
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_user_attributes" VALUES(1,1,'problem','"74ad944fc55bd736"');
INSERT INTO "study_user_attributes" VALUES(2,2,'problem','"a48dce9f9aa02f81"');
INSERT INTO "study_user_attributes" VALUES(3,3,'problem','"75e2740a4e42d9c6"');
INSERT INTO "study_user_attributes" VALUES(4,4,'problem','"8515448e70493e19"');
CREATE TABLE trial_heartbeats (
	trial_heartbeat_id INTEGER NOT NULL,
	trial_id INTEGER NOT NULL,
	heartbeat DATETIME NOT NULL,
	PRIMARY KEY (trial_heartbeat_id),
	UNIQUE (trial_id),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_intermediate_values (
	trial_intermediate_value_id INTEGER NOT NULL,
	trial_id INTEGER NOT NULL,
	step INTEGER NOT NULL,
	intermediate_value FLOAT,
	intermediate_value_type VARCHAR(7) NOT NULL,
	PRIMARY KEY (trial_intermediate_value_id),
	UNIQUE (trial_id, step),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_params (
	param_id INTEGER NOT NULL,
	trial_id INTEGER,
	param_name VARCHAR(512),
	param_value FLOAT,
	distribution_json TEXT,
	PRIMARY KEY (param_id),
	UNIQUE (trial_id, param_name),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_params" VALUES(1,1,'s1',5.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 14}}');
INSERT INTO "trial_params" VALUES(2,1,'s2',10.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 21}}');
INSERT INTO "trial_params" VALUES(3,1,'s3',15.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 3, "high": 27}}');
INSERT INTO "trial_params" VALUES(4,2,'s1',5.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 14}}');
INSERT INTO "trial_params" VALUES(5,2,'s2',11.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 21}}');
INSERT INTO "trial_params" VALUES(6,2,'s3',14.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 3, "high": 27}}');
INSERT INTO "trial_params" VALUES(7,3,'s1',4.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 14}}');
INSERT INTO "trial_params" VALUES(8,3,'s2',11.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 21}}');
INSERT INTO "trial_params" VALUES(9,3,'s3',15.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 3, "high": 27}}');
INSERT INTO "trial_params" VALUES(10,4,'Acute',6.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 12}}');
INSERT INTO "trial_params" VALUES(11,4,'Rehab',4.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 9}}');
INSERT INTO "trial_params" VALUES(12,5,'Acute',6.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 12}}');
INSERT INTO "trial_params" VALUES(13,5,'Rehab',1.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 9}}');
INSERT INTO "trial_params" VALUES(14,6,'Acute',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 12}}');
INSERT INTO "trial_params" VALUES(15,6,'Rehab',4.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 9}}');
INSERT INTO "trial_params" VALUES(16,7,'s1',3.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 11}}');
INSERT INTO "trial_params" VALUES(17,7,'s2',7.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 17}}');
INSERT INTO "trial_params" VALUES(18,7,'s3',10.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 18}}');
INSERT INTO "trial_params" VALUES(19,8,'s1',3.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 11}}');
INSERT INTO "trial_params" VALUES(20,8,'s2',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 17}}');
INSERT INTO "trial_params" VALUES(21,8,'s3',9.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 18}}');
INSERT INTO "trial_params" VALUES(22,9,'s1',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 11}}');
INSERT INTO "trial_params" VALUES(23,9,'s2',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 17}}');
INSERT INTO "trial_params" VALUES(24,9,'s3',10.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 18}}');
INSERT INTO "trial_params" VALUES(25,10,'s1',4.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 12}}');
INSERT INTO "trial_params" VALUES(26,10,'s2',7.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 17}}');
INSERT INTO "trial_params" VALUES(27,10,'s3',14.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 2, "high": 23}}');
INSERT INTO "trial_params" VALUES(28,11,'s1',4.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 12}}');
INSERT INTO "trial_params" VALUES(29,11,'s2',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 17}}');
INSERT INTO "trial_params" VALUES(30,11,'s3',13.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 2, "high": 23}}');
INSERT INTO "trial_params" VALUES(31,12,'s1',3.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 12}}');
INSERT INTO "trial_params" VALUES(32,12,'s2',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 17}}');
INSERT INTO "trial_params" VALUES(33,12,'s3',14.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 2, "high": 23}}');
CREATE TABLE trial_system_attributes (
	trial_system_attribute_id INTEGER NOT NULL,
	trial_id INTEGER,
	"key" VARCHAR(512),
	value_json TEXT,
	PRIMARY KEY (trial_system_attribute_id),
	UNIQUE (trial_id, "key"),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_system_attributes" VALUES(1,1,'fixed_params','{"s1": 5, "s2": 10, "s3": 15}');
INSERT INTO "trial_system_attributes" VALUES(2,1,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(3,1,'constraints:violation','0.0');
INSERT INTO "trial_system_attributes" VALUES(4,2,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(5,2,'constraints:violation','0.0');
INSERT INTO "trial_system_attributes" VALUES(6,3,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(7,3,'constraints:violation','0.0');
INSERT INTO "trial_system_attributes" VALUES(8,4,'fixed_params','{"Acute": 6, "Rehab": 4}');
INSERT INTO "trial_system_attributes" VALUES(9,4,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(10,4,'constraints:violation','0.0');
INSERT INTO "trial_system_attributes" VALUES(11,5,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(12,5,'constraints:violation','1.8278684277364605');
INSERT INTO "trial_system_attributes" VALUES(13,6,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(14,6,'constraints:violation','1.7245444579513236');
INSERT INTO "trial_system_attributes" VALUES(15,7,'fixed_params','{"s1": 3, "s2": 7, "s3": 10}');
INSERT INTO "trial_system_attributes" VALUES(16,7,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(17,7,'constraints:violation','0.0');
INSERT INTO "trial_system_attributes" VALUES(18,8,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(19,8,'constraints:violation','0.0');
INSERT INTO "trial_system_attributes" VALUES(20,9,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(21,9,'constraints:violation','0.0');
INSERT INTO "trial_system_attributes" VALUES(22,10,'fixed_params','{"s1": 4, "s2": 7, "s3": 14}');
INSERT INTO "trial_system_attributes" VALUES(23,10,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(24,10,'constraints:violation','0.0');
INSERT INTO "trial_system_attributes" VALUES(25,11,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(26,11,'constraints:violation','0.0');
INSERT INTO "trial_system_attributes" VALUES(27,12,'_Breeder:generation','0');
INSERT INTO "trial_system_attributes" VALUES(28,12,'constraints:violation','0.0');
CREATE TABLE trial_user_attributes (
	trial_user_attribute_id INTEGER NOT NULL,
	trial_id INTEGER,
	"key" VARCHAR(512),
	value_json TEXT,
	PRIMARY KEY (trial_user_attribute_id),
	UNIQUE (trial_id, "key"),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_user_attributes" VALUES(1,1,'servers','[5, 10, 15]');
INSERT INTO "trial_user_attributes" VALUES(2,2,'servers','[5, 11, 14]');
INSERT INTO "trial_user_attributes" VALUES(3,3,'servers','[4, 11, 15]');
INSERT INTO "trial_user_attributes" VALUES(4,4,'servers','[6, 4]');
INSERT INTO "trial_user_attributes" VALUES(5,5,'servers','[6, 1]');
INSERT INTO "trial_user_attributes" VALUES(6,6,'servers','[2, 4]');
INSERT INTO "trial_user_attributes" VALUES(7,7,'servers','[3, 7, 10]');
INSERT INTO "trial_user_attributes" VALUES(8,8,'servers','[3, 8, 9]');
INSERT INTO "trial_user_attributes" VALUES(9,9,'servers','[2, 8, 10]');
INSERT INTO "trial_user_attributes" VALUES(10,10,'servers','[4, 7, 14]');
INSERT INTO "trial_user_attributes" VALUES(11,11,'servers','[4, 8, 13]');
INSERT INTO "trial_user_attributes" VALUES(12,12,'servers','[3, 8, 14]');
CREATE TABLE trial_values (
	trial_value_id INTEGER NOT NULL,
	trial_id INTEGER NOT NULL,
	objective INTEGER NOT NULL,
	value FLOAT,
	value_type VARCHAR(7) NOT NULL,
	PRIMARY KEY (trial_value_id),
	UNIQUE (trial_id, objective),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_values" VALUES(1,1,0,2.84867821330902437626e-01,'FINITE');
INSERT INTO "trial_values" VALUES(2,2,0,2.84867821330902437626e-01,'FINITE');
INSERT INTO "trial_values" VALUES(3,3,0,0.398342893562778,'FINITE');
INSERT INTO "trial_values" VALUES(4,4,0,8.00000028963953191407e+00,'FINITE');
INSERT INTO "trial_values" VALUES(5,5,0,6.5000005,'FINITE');
INSERT INTO "trial_values" VALUES(6,6,0,4.0000005,'FINITE');
INSERT INTO "trial_values" VALUES(7,7,0,5.29661016949152574362e-01,'FINITE');
INSERT INTO "trial_values" VALUES(8,8,0,5.29661016949152574362e-01,'FINITE');
INSERT INTO "trial_values" VALUES(9,9,0,6.75675675675675657672e-01,'FINITE');
INSERT INTO "trial_values" VALUES(10,10,0,4.61361230242742392793e-01,'FINITE');
INSERT INTO "trial_values" VALUES(11,11,0,4.49197312250568359104e-01,'FINITE');
INSERT INTO "trial_values" VALUES(12,12,0,5.37183064121203313057e-01,'FINITE');
CREATE TABLE trials (
	trial_id INTEGER NOT NULL,
	number INTEGER,
	study_id INTEGER,
	state VARCHAR(8) NOT NULL,
	datetime_start DATETIME,
	datetime_complete DATETIME,
	PRIMARY KEY (trial_id),
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "trials" VALUES(1,0,1,'COMPLETE','2026-12-22 10:35:01.357450','2026-12-22 10:35:01.391989');
INSERT INTO "trials" VALUES(2,1,1,'COMPLETE','2026-12-22 10:35:01.400641','2026-12-22 10:35:01.434018');
INSERT INTO "trials" VALUES(3,2,1,'COMPLETE','2026-12-22 10:35:01.441709','2026-12-22 10:35:01.469193');
INSERT INTO "trials" VALUES(4,0,2,'COMPLETE','2026-12-22 10:35:01.698804','2026-12-22 10:35:01.731145');
INSERT INTO "trials" VALUES(5,1,2,'COMPLETE','2026-12-22 10:35:01.739722','2026-12-22 10:35:01.766949');
INSERT INTO "trials" VALUES(6,2,2,'COMPLETE','2026-12-22 10:35:01.774566','2026-12-22 10:35:01.801014');
INSERT INTO "trials" VALUES(7,0,3,'COMPLETE','2026-12-22 10:35:01.862849','2026-12-22 10:35:01.895385');
INSERT INTO "trials" VALUES(8,1,3,'COMPLETE','2026-12-22 10:35:01.903423','2026-12-22 10:35:01.931323');
INSERT INTO "trials" VALUES(9,2,3,'COMPLETE','2026-12-22 10:35:01.938963','2026-12-22 10:35:01.966195');
INSERT INTO "trials" VALUES(10,0,4,'COMPLETE','2026-12-22 10:35:02.931346','2026-12-22 10:35:02.965729');
INSERT INTO "trials" VALUES(11,1,4,'COMPLETE','2026-12-22 10:35:02.973776','2026-12-22 10:35:03.001831');
INSERT INTO "trials" VALUES(12,2,4,'COMPLETE','2026-12-22 10:35:03.009119','2026-12-22 10:35:03.035888');
CREATE TABLE version_info (
	version_info_id INTEGER NOT NULL,
	schema_version INTEGER,
	library_version VARCHAR(256),
	PRIMARY KEY (version_info_id),
	CHECK (version_info_id=1)
);
INSERT INTO "version_info" VALUES(1,12,'5.1.0');
CREATE UNIQUE INDEX ix_studies_study_name ON studies (study_name);
CREATE INDEX ix_trials_study_id ON trials (study_id);
COMMIT;
