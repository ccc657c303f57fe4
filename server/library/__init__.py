"""Pictures by name, over the catalog and the store, with their audit and backups."""
