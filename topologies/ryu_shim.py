"""Lets Ryu 4.34 start on a current eventlet.

`ryu.app.wsgi` imports `eventlet.wsgi.ALREADY_HANDLED`, which eventlet dropped in 0.30.3, and
eventlet of that age does not run on Python 3.10. Ryu's launcher gets there before it loads any app,
so no app can mend it. Importing this module puts the name back just when Ryu is about to ask.
It also hides the notices that eventlet prints as a launcher starts, which no user can act on.

`./run setup` has every Python of its environment import this, through a `.pth` file; so it must
stay light. The `spantree` command imports it itself when it starts a launcher.
"""

import sys


class _Watcher:
    """An import hook that finds nothing: it only watches for the modules concerned."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name == "eventlet":
            import logging
            import warnings

            warnings.filterwarnings("ignore", r"\s*Eventlet is deprecated")
            warnings.filterwarnings("ignore", module=r"dns\.")
            if logging.lastResort:  # about locks between threads, of which a launcher has one
                logging.lastResort.addFilter(lambda record: "not greened" not in str(record.msg))
        elif name == "ryu.app.wsgi":
            import eventlet.wsgi

            vars(eventlet.wsgi).setdefault("ALREADY_HANDLED", object())


sys.meta_path.insert(0, _Watcher())
