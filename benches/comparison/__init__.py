"""The parts of benches/study.py."""
