from eaprice.cli.main import main

main()
