from twin_adapters.cli import main

main()
