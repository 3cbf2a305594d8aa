"""Tests of hypotheses about one series or one regression."""
