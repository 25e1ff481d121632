"""`python -m fishinfer`."""

from fishinfer.cli import main

if __name__ == "__main__":
    main()
