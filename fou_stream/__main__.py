from fou_stream.cli.main import main

main()
