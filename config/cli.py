"""The `indexledger` command, which `manage.py` runs too."""

import gc
import os
import sys

VERSION = "1.0.0"
_SERVERS = {"serve", "serve_ftp", "stack", "scheduler", "worker"}


def _usage() -> str:
    """Our own commands, with the first sentence of each one's help. Django would list its own first, and no help."""
    import django
    from django.core.management import get_commands, load_command_class

    django.setup()
    lines = [
        f"  {name:<16}{load_command_class(app, name).help.partition('. ')[0].removesuffix('.')}\n"
        for name, app in sorted(get_commands().items())
        if app in {"events", "indices", "calculations", "governance", "config"}
    ]
    more = "`indexledger COMMAND --help` gives its options, and `indexledger help --commands` adds Django's commands."
    return f"usage: indexledger COMMAND\n\n{''.join(lines)}\n{more}\n"


def main() -> None:
    # Imports and replays make many objects that live on, and collecting them is futile. A server must do it sooner.
    gc.set_threshold(100_000 if sys.argv[1:2] and sys.argv[1] in _SERVERS else 1_000_000)
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start threads for algebra that we do not use
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    try:
        import config.settings  # noqa: F401  (Django would hide a bad setting behind "Unknown command")

        if sys.argv[1:] in (["--version"], ["version"]):
            sys.stdout.write(f"indexledger {VERSION}\n")
        elif sys.argv[1:] in ([], ["help"], ["--help"], ["-h"]):
            sys.stdout.write(_usage())
        else:
            execute_from_command_line(sys.argv)
        sys.stdout.flush()
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # or Python walks every object once more on its way out
