from xlforecast.cli import main

main(prog_name="xlforecast")
