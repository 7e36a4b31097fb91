"""Two savings in numba's compiler, which together spare more than half of a first run's wait."""

import gc
import logging
from typing import Any

from numba.core import codegen, compiler, event


class _Part(codegen.JITCodeLibrary):
    """Code that is only ever linked into its callers.

    numba would optimise it and make machine code of it, with all that it calls, and do so again at each level of calls.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class PartCompiler(compiler.Compiler):
    """For functions that only other compiled functions call."""

    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        state.library = _Part(state.targetctx.codegen(), func.__qualname__)
        state.flags.no_compile = True
        result: Any = super().compile_extra(func)
        key = object().__sizeof__  # callers find the code by its entry point, which may be any new built-in method
        state.targetctx.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)


class ApartCompiler(PartCompiler):
    """The same, with the promise that what one argument writes, no other reads."""

    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        state.flags.noalias = True
        return super().compile_extra(func)


class _WhileCompiling(event.Listener):
    """Says once why nothing seems to happen, and holds the garbage collector, which finds little among so much."""

    has_said, depth, was_collecting = False, 0, False

    def on_start(self, event: Any) -> None:
        if not event.data["dispatcher"].py_func.__module__.startswith("tieline."):
            return
        if not self.has_said:
            self.has_said = True
            logging.getLogger("tieline").info("Compiling for this machine. This happens once, and is kept.")
        if not self.depth:
            self.was_collecting = gc.isenabled()
            gc.disable()
        self.depth += 1

    def on_end(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("tieline."):
            self.depth -= 1
            if not self.depth and self.was_collecting:
                gc.enable()


event.register("numba:compile", _WhileCompiling())
