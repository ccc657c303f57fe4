"""The catalog's database, SQLite or PostgreSQL: its tables, migrations and queries."""
