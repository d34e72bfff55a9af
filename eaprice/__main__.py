"""The program's entry. Ctrl-C is taken care of before anything slow is imported."""

import gc
import importlib.util
import os
import sys
from contextlib import suppress

from eaprice.cli.interrupts import stopping_on_interrupt

_M_ARENA_MAX = -8  # from glibc's malloc.h


def main() -> None:
    with stopping_on_interrupt():
        # No product here is large enough to gain from BLAS's threads, which spin while they wait.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Looking for pydantic's plugins would open every installed package.
        os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
        # Imports make many objects and little garbage. Collecting less shortens a small job.
        gc.set_threshold(200_000)
        sys.meta_path.insert(0, _WithoutPandas())
        _use_one_heap()
        _defer_numpy_tools()
        from eaprice.cli import main as program

        program.main()


class _WithoutPandas:
    """Arrow imports pandas wherever that is installed, which slows a small night by a quarter."""

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("eaprice's commands do without pandas", name=name)


def _use_one_heap() -> None:
    """Let numpy reuse the memory that Arrow or another thread has freed."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _defer_numpy_tools() -> None:
    """SciPy asks numpy for all its parts. These two then load only if they are ever used."""
    import numpy

    for name in ("f2py", "testing"):
        spec = importlib.util.find_spec(f"numpy.{name}")
        if spec and spec.loader and spec.name not in sys.modules:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)


if __name__ == "__main__":
    main()
