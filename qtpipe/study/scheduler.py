"""The name by which copies of release 1.0's generic profile call the scheduler adapter."""

from qtpipe.cluster.scheduler import main

if __name__ == "__main__":
    main()
