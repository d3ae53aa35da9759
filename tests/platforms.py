"""Marks for the tests that cannot apply on some platform. Each gives its reason."""

import ctypes
import os
import sys

import pytest

IS_WINE = os.name == "nt" and hasattr(ctypes.CDLL("ntdll"), "wine_get_version")
IS_QEMU = "SCCS_TEST_QEMU" in os.environ
SLOWNESS = float(os.environ.get("SCCS_TEST_SLOWNESS", 1))
"""How many times longer than usual a test waits for something, on an emulated processor."""


def linux_only(reason):
    return pytest.mark.skipif(sys.platform != "linux", reason=reason)


def not_on_windows(reason):
    return pytest.mark.skipif(os.name == "nt", reason=reason)


def not_under_wine(reason):
    return pytest.mark.skipif(IS_WINE, reason=reason)


def not_under_qemu(reason):
    return pytest.mark.skipif(IS_QEMU, reason=reason)


needs_dask = not_under_wine("Dask waits for ever for Windows' coarse clock, since Wine's is finer")
