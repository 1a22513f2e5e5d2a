from conicon.cli import main

main()
