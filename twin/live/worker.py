"""The one thread on which the store and all numerics live, so that nothing needs a lock."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")


class Worker(ThreadPoolExecutor):
    def __init__(self) -> None:
        super().__init__(1, "ledger")

    async def run(self, function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self, function, *arguments)
