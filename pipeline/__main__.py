"""`python -m pipeline` is the `papertime` command."""

from pipeline.cli import main

if __name__ == "__main__":
    main()
