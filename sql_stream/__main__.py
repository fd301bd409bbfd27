import sys

from sql_stream.command import main

sys.exit(main())
