"""Stage 6: missing and repeated periods, and suspicious ends."""
