from rolandic.cli.main import main

main(prog_name="rolandic")
