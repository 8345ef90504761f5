"""The folders of tests mirror those of `derive/`. The others hold data and tools."""

from pathlib import Path

TESTS = Path(__file__).resolve().parent
PROJECT = TESTS.parent
