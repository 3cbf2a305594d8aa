"""The limit on BLAS's threads."""

from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_info, threadpool_limits

from xlforecast.engine.runtime.blas import one_thread


def counts():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_the_limit_holds_on_any_thread_until_the_last_caller_is_done():
    with one_thread():  # loads the libraries
        first, second = one_thread(), one_thread()
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as pool:
        pool.submit(first.__enter__).result()
        assert counts() == {1}
        with second:
            pool.submit(first.__exit__, None, None, None).result()
            assert counts() == {1}
        assert counts() == {2}
