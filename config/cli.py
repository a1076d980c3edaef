"""The `indexledger` command, which `manage.py` runs too."""

import gc
import os
import sys


def main() -> None:
    gc.set_threshold(100_000)  # imports and replays make many objects that live on, and collecting them is futile
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    try:
        import config.settings  # noqa: F401  (Django would hide a bad setting behind "Unknown command")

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
