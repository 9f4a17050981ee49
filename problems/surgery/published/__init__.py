"""The model behind the published figures. It serves replication only."""
