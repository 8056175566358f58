from tvparam.cli.app import main

main()
