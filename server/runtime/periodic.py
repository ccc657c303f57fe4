"""The server's periodic tasks. One that fails is logged once, and runs again at its next time."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from starlette.datastructures import State

from skydrip.imaging.errors import SkydripError

SETTLE_SECONDS = 3.0
SWEEP_SECONDS = 3600.0

log = logging.getLogger(__name__)


@asynccontextmanager
async def running_periodic_tasks(state: State) -> AsyncIterator[None]:
    async def settle() -> None:
        state.limits.forget_idle()
        await asyncio.shield(state.accounts.settle())  # If cut short, it would count bytes twice.

    def sweep() -> None:
        with state.library.writing():
            state.library.sweep()
        state.uploads.sweep()

    tasks = [
        asyncio.create_task(_repeat("counting bytes", SETTLE_SECONDS, settle)),
        asyncio.create_task(_repeat("tidying", SWEEP_SECONDS, lambda: asyncio.to_thread(sweep))),
    ]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        with suppress(SkydripError):
            await state.accounts.settle(last=True)


async def _repeat(name: str, seconds: float, task: Callable[[], Awaitable[None]]) -> None:
    failing = False
    while True:
        await asyncio.sleep(seconds)
        try:
            await task()
            failing = False
        except Exception as error:
            if not failing:
                is_bug = not isinstance(error, SkydripError)
                log.warning("%s failed: %s", name, error, exc_info=is_bug)
            failing = True
