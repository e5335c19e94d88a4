"""``python -m asr``"""

from asr.cli import main

main()
