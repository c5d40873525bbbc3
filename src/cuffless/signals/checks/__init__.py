"""The named quality checks that set a beat, or its reference pressure, aside."""
