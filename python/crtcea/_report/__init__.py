"""The report, and tables and figures as files."""
