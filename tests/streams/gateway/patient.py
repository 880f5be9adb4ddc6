"""Limits that a busy machine cannot reach. A test of a limit sets its own."""

import pytest

from tests.support.platform import Platform

PATIENT_LIMITS = {"ack_seconds": 120, "feed_stall_seconds": 120, "rate_burst": 1_000_000}


class PatientPlatform(Platform):
    def __enter__(self):
        with pytest.MonkeyPatch.context() as environment:
            for name, value in PATIENT_LIMITS.items():
                environment.setenv(f"CUMPANA_{name.upper()}", str(value))
            return super().__enter__()
