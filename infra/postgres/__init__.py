"""PostgreSQL: connections, migrations, and the queries of each table."""
