"""TS_FORECAST and its default model, AUTO. The method itself is in `engine.auto`."""
