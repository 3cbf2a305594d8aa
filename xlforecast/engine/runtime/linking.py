"""How a kernel is compiled: each is translated once, and machine code is made only for what Python calls.

numba would optimise a function and generate its machine code, and then do both again inside every caller,
up the whole chain of calls. Here a kernel is first a *part*, which is only LLVM's intermediate form. When
Python calls it, its part and those of its callees are linked, optimised and cached as one piece.
"""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

from xlforecast.engine.runtime.claims import claim
from xlforecast.engine.runtime.collector import collector_paused
from xlforecast.engine.runtime.kernel_cache import KernelCache, is_intact


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into other code, so it needs no optimising and no machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _WholeLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The function that Python calls, with every part that it reaches."""

    def _optimize_final_module(self) -> None:
        # Private, or the loader would put in their place any namesakes that another process had compiled.
        # Renamed, or it would give a program's own numba code these copies, which LLVM fits to their callers.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage, function.name = Linkage.internal, f"part.{function.name}"
        super()._optimize_final_module()


class _PartCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _PartLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags.no_compile = state.flags.no_cpython_wrapper = state.flags.no_cfunc_wrapper = True
        return super().define_pipelines()


class _Parts(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels see it: a part for each signature."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """A constant argument, such as 0, does not get a part of its own."""
        keywords = {name: unliteral(each) for name, each in dict(kws).items()}
        return super().get_call_template(tuple(map(unliteral, args)), keywords)

    def add_overload(self, part: Any) -> None:
        key = object()  # numba finds a callee by its entry point, and a part has none
        self.targetctx.insert_user_function(key, part.fndesc, [part.library])
        self.overloads[tuple(part.signature.args)] = part._replace(entry_point=key)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python sees it. A call loads it from `cache`, or compiles it and saves it there."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], cache: KernelCache) -> None:
        super().__init__(function, targetoptions={"nopython": True, **options})
        self._cache = cache
        self._compiler.compile = self._link

    @cached_property
    def _parts(self) -> _Parts:
        return _Parts(self.py_func, targetoptions=self.targetoptions, pipeline_class=_PartCompiler)

    @property
    def _numba_type_(self) -> Any:
        return self._parts._numba_type_

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock:
            path = self._cache.path(signature, self.targetctx)
            if signature in self.overloads or is_intact(path):
                return super().compile(signature)
            with claim(path), collector_paused():  # after a wait for the claim, numba finds the file
                return super().compile(signature)

    def _link(self, signature: Any, _: object) -> Any:
        self._parts.compile(signature)
        part = self._parts.overloads[signature]
        context, description = part.target_context, copy.copy(part.fndesc)
        # The wrapper's constants are kept apart from the part's, which other kernels' files also hold.
        description.env_name += ".wrapper"
        environment = Environment.from_fndesc(description)
        library = _WholeLibrary(context.codegen(), part.library.name)
        library.enable_object_caching()
        library.add_linking_library(part.library)
        with context.push_code_library(library):
            context.create_cpython_wrapper(
                library, description, environment, part.call_helper, self.targetoptions["nogil"]
            )
        entry = context.get_executable(library, description, environment)
        whole = part._replace(
            library=library, fndesc=description, environment=environment, entry_point=entry, metadata={}
        )
        for each in whole._find_referenced_environments():
            library.codegen.set_env(each.env_name, each)
        return whole
