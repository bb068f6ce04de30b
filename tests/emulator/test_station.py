import asyncio
import threading

from emulator.station import finish_in_thread


async def test_work_in_a_thread_is_waited_for_when_every_task_is_cancelled():
    """That is how `asyncio.run` ends. A caller's clean-up must not overlap the work."""
    started, may_end = threading.Event(), threading.Event()

    def work():
        started.set()
        may_end.wait()

    before = asyncio.all_tasks()
    caller = asyncio.create_task(finish_in_thread(work))
    await asyncio.to_thread(started.wait)
    for task in asyncio.all_tasks() - before:
        task.cancel()
    for _ in range(10):
        await asyncio.sleep(0)
    ended_early = caller.done()
    may_end.set()
    await asyncio.wait([caller])
    assert (ended_early, caller.cancelled()) == (False, True)
