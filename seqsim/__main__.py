"""``python -m seqsim`` is the ``seqsim`` command."""

from seqsim.cli import main

if __name__ == "__main__":
    main()
