"""The body of a forked `dfopt` process. It is given `arguments`, `directory`, `environment` and `files`."""

import atexit
import faulthandler
import os
import runpy
import sys


def main(arguments, directory, environment, files):
    os.chdir(directory)
    os.environ.clear()
    os.environ.update(environment)
    for number, path in enumerate([os.devnull, *files]):
        os.dup2(opened := os.open(path, os.O_RDWR), number)
        os.close(opened)
    faulthandler.enable(2)
    sys.argv = ["dfopt", *arguments]
    try:
        runpy.run_module("dfopt", run_name="__main__")
    except Exception:
        sys.excepthook(*sys.exc_info())
        raise
    finally:
        atexit._run_exitfuncs()


main(**globals()["request"])
