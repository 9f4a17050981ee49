"""Finding plugins, and loading users' files and objects."""
