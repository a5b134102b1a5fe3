"""`study/scheduler.py`, under its other name."""

from qtpipe.study.scheduler import main

if __name__ == "__main__":
    main()
