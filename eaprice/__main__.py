"""The program's entry. Ctrl-C is taken care of before anything slow is imported."""

import os

from eaprice.cli.interrupts import stopping_on_interrupt


def main() -> None:
    # No product here is large enough to gain from BLAS's threads, which spin while they wait. And
    # Arrow's own allocator would keep what numpy could use next.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    with stopping_on_interrupt():
        from eaprice.cli import main as program

        program.main()


if __name__ == "__main__":
    main()
