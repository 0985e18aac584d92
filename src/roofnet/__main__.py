"""`python -m roofnet`."""

from roofnet.cli import main

if __name__ == "__main__":
    main()
