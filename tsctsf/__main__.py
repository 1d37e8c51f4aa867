from tsctsf.cli import main

main()
