import sys

from sql_stream.command import main

if __name__ == "__main__":
    sys.exit(main())
