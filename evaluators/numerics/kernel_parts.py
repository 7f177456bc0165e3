"""Parts of kernels, which are translated once but optimised only within the kernels that use them.

numba optimises every function that it meets, makes machine code of it, and then does both again
in each caller. For a part that is always inlined that is waste, and half of the compiling time.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler, utils
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _Unoptimised(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into other code. A step that numba renames is merely taken."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def register_part(function: Callable[..., Any]) -> None:
    """Let compiled code call the function, with positional arguments."""

    @cache
    def translated(argument_types: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.forceinline, flags.error_model = False, True, "numpy"
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Unoptimised(target.codegen(), function.__name__)
        return compiler.compile_extra(
            typing, target, function, argument_types, None, flags, {}, library
        )

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: object) -> Any:
            signature = translated(tuple(map(types.unliteral, arguments))).signature
            return signature.replace(pysig=utils.pysignature(function))

    infer_global(function, types.Function(Template))

    @lower_builtin(function, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        part = translated(tuple(signature.args))
        context.add_linking_libs([part.library])
        result = context.call_internal(builder, part.fndesc, signature, arguments)
        if context.enable_nrt:  # the part counted no reference to what it returns
            context.nrt.incref(builder, signature.return_type, result)
        return result
