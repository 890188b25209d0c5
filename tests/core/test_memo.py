import threading

import pytest

from rbfgui.core.errors import Cancelled
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress


class Owner:
    pass


def test_a_thread_that_waits_for_anothers_result_can_be_cancelled():
    owner, begun, finish = Owner(), threading.Event(), threading.Event()

    def slow():
        begun.set()
        return finish.wait(60)

    first = threading.Thread(target=lambda: cached(owner, "topic", slow, progress=SILENT))
    first.start()
    begun.wait()
    unwanted = Progress()
    unwanted.cancel()
    with pytest.raises(Cancelled):
        cached(owner, "topic", lambda: "again", progress=unwanted)
    finish.set()
    first.join()
    assert cached(owner, "topic", lambda: "again", progress=SILENT) is True
