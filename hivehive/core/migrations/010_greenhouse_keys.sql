-- The device key that a node's commands go to; null until the node first calls.
ALTER TABLE greenhouse_nodes ADD COLUMN key_id VARCHAR;
