"""What exacttst reads and stores: tables, claims, observations, rule files and records."""
