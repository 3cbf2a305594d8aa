import pytest

from xlforecast.engine.runtime.blas import one_thread


@pytest.fixture(autouse=True)
def one_blas_thread():
    """These tests solve thousands of small problems, which more threads slow down on a busy machine."""
    with one_thread():
        yield
