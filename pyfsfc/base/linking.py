"""Making Numba optimise a deep tree of kernels once.

Left alone, it optimises a kernel, and makes its machine code, again for every level of callers above it. That
would triple the time of the solver's first compilation. These classes lean on parts of Numba that it does
not promise to keep, so compiled.py uses them only with a version that has passed the solver's tests.
"""

import functools
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
from numba.core.cgutils import alloca_once_value
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.datamodel.models import TupleModel
from numba.core.types import Function, NamedTuple
from numba.extending import register_model


class _Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Callee(_Unoptimised):
    """Hands its callers the kernel as it is, and makes no machine code of its own."""

    attributes: tuple[str, ...] = ()

    def _optimize_final_module(self) -> None:
        self._shared_module = module = self._final_module
        for function in module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
                for attribute in self.attributes if "pyfsfc" in function.name else ():
                    function.add_function_attribute(attribute)
        # Numba still looks up each kernel's environment, which is a global variable.
        environments = [str(one) for one in module.global_variables if "NumbaEnv" in one.name]
        self._final_module = llvm.parse_assembly("\n".join(environments))


class _Root(_Unoptimised):
    """Keeps its callees to itself, so that the optimiser can drop the arguments that they do not read."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
            elif not function.is_declaration:
                function.add_function_attribute("optsize")
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _ByReference(TupleModel):
    """Numba spreads a tuple of arrays over hundreds of arguments, and writes code for each at every call.

    The solver has one tuple of each type, so a kernel that was given one passes that very one on, uncopied.
    """

    def get_argument_type(self) -> Any:
        return self.get_value_type().as_pointer()

    def as_argument(self, builder: Any, value: Any) -> Any:
        given = vars(builder.function).get("given_tuples", {}).get(self.fe_type)
        return alloca_once_value(builder, value) if given is None else given

    def from_argument(self, builder: Any, value: Any) -> Any:
        given = vars(builder.function).setdefault("given_tuples", {})
        if given.setdefault(self.fe_type, value) is not value:
            raise TypeError(f"A kernel may take only one {self.fe_type.instance_class.__name__}.")
        return builder.load(value)


@register_model(NamedTuple)
def _tuple_model(manager: Any, tuple_type: Any) -> Any:
    """All other tuples stay as Numba has them."""
    is_ours = tuple_type.instance_class.__module__.startswith("pyfsfc.solver.")
    return (_ByReference if is_ours else TupleModel)(manager, tuple_type)


class RootCompiler(Compiler):
    """For a kernel that Python calls. Its callees are compiled within, under Numba's global lock."""

    def compile_extra(self, function: Any) -> Any:
        with _remembering(self.state.typingctx), _without_collection():
            return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        self.state.library = _Root(self.state.targetctx.codegen(), "root")
        self.state.library.enable_object_caching()
        return super().define_pipelines()


def callee_compiler(attributes: tuple[str, ...]) -> type:
    """Give the compiler for a kernel that only other kernels call, with these LLVM attributes."""

    class CalleeCompiler(Compiler):
        def define_pipelines(self) -> Any:
            self.state.library = _Callee(self.state.targetctx.codegen(), "callee")
            self.state.library.attributes = attributes
            return super().define_pipelines()

    return CalleeCompiler


@contextmanager
def _remembering(context: Any) -> Iterator[None]:
    """Numba tries every definition of an operator at each use of it, though the same types keep coming up."""
    resolve = context.resolve_function_type
    recall = functools.cache(lambda function, types: resolve(function, types, {}))

    def resolve_once(function: Any, types: Any, named: Any) -> Any:
        is_plain = isinstance(function, Function) and not named
        return recall(function, tuple(types)) if is_plain else resolve(function, types, named)

    context.resolve_function_type = resolve_once
    try:
        yield
    finally:
        del context.resolve_function_type


@contextmanager
def _without_collection() -> Iterator[None]:
    """Compiling makes millions of objects, and looking for garbage among them takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
