"""The paper's colour rule: its tables and lookups."""
