"""The compiled core: its C++ source, its build, and the calls into it. It is optional."""
