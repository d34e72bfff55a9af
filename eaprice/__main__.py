"""The program's entry. Ctrl-C is taken care of before anything slow is imported."""

from eaprice.cli.interrupts import stopping_on_interrupt


def main() -> None:
    with stopping_on_interrupt():
        from eaprice.cli import main as program

        program.main()


if __name__ == "__main__":
    main()
