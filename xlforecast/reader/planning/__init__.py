"""Reading a planner's own tables: the items, and the overrides."""
