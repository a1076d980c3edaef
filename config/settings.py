"""Settings. Everything an installation may change comes from the environment: see docs/operations.md."""

import datetime as dt
import math
import os
import re
import sys
from contextlib import suppress
from functools import cache
from typing import Any
from urllib.parse import urlsplit

import dj_database_url
from django.core.exceptions import ImproperlyConfigured

from config.admin_site import UNFOLD  # noqa: F401
from config.broker import redis_url
from config.home import PROJECT, find_home, secret_key


@cache
def _flag(name: str) -> bool:
    """Any other word is not refused, since an installation that runs with one must still start."""
    text = os.environ.get(name, "")
    is_on = text.lower() in {"1", "true", "yes", "on"}
    if not is_on and text.lower() not in {"", "0", "false", "no", "off"}:
        sys.stderr.write(f"{name} is '{text}', which counts as off. Set it to 1 or 0.\n")
    return is_on


def _count(name: str, default: int) -> int:
    text = os.environ.get(name) or str(default)
    if not text.isdecimal() or not int(text):
        raise ImproperlyConfigured(f"{name} must be a whole number above zero, not '{text}'.")
    return int(text)


def _seconds(name: str, default: int) -> float:
    text = os.environ.get(name) or str(default)
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise ImproperlyConfigured(f"{name} must be a number of seconds, such as {default}, not '{text}'.")


def _list(name: str, default: str = "") -> list[str]:
    return [part.strip() for part in os.environ.get(name, default).split(",") if part.strip()]


def _site_url() -> str:
    """Where links in e-mail lead. If the settings do not say, `serve` fills in its own address."""
    url = os.environ.get("INDEXLEDGER_URL", "").rstrip("/")
    if url and not re.fullmatch(r"https?://([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d+)?(/.*)?", url):
        raise ImproperlyConfigured("INDEXLEDGER_URL must look like https://indices.example.com.")
    if not url and NAMED_HOSTS and _flag("INDEXLEDGER_HTTPS"):
        return f"https://{NAMED_HOSTS[0]}"
    return url


def _public_origin() -> str:
    """As a browser sends it: with no path, and no port if it is the usual one."""
    url = urlsplit(SITE_URL.lower())
    return f"{url.scheme}://{url.netloc.removesuffix(':443' if url.scheme == 'https' else ':80')}" if SITE_URL else ""


def _trusted_origins() -> list[str]:
    """Where our own forms come from, whatever a proxy has made of `Host`."""
    schemes = ["https"] if _flag("INDEXLEDGER_HTTPS") else ["http", "https"]
    named = [f"{scheme}://{host}" for host in NAMED_HOSTS for scheme in schemes]
    return [PUBLIC_ORIGIN, *named] if PUBLIC_ORIGIN else named


def _database() -> dict[str, Any]:
    url = os.environ.get("DATABASE_URL")
    if not url:
        return {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": HOME / "indexledger.sqlite3",
            "CONN_MAX_AGE": None,
            # IMMEDIATE takes the write lock when a transaction begins, which serialises appends to the log.
            "OPTIONS": {"transaction_mode": "IMMEDIATE", "timeout": 600, "init_command": "PRAGMA synchronous=FULL"},
        }
    try:
        if url.startswith(("postgres://", "postgresql://")):
            parsed = dj_database_url.parse(url, conn_max_age=600, conn_health_checks=True)
            return {**parsed, "ENGINE": "events.storage.postgresql"}
    except ValueError:
        pass
    raise ImproperlyConfigured("DATABASE_URL must look like postgresql://user:password@host:5432/name.")


HOME = find_home()
SECRET_KEY = os.environ.get("INDEXLEDGER_SECRET_KEY") or secret_key(HOME)
DEBUG = _flag("INDEXLEDGER_DEBUG")
SETTLE_SECONDS = _seconds("INDEXLEDGER_SETTLE_SECONDS", 30)
SWEEP_SECONDS = _seconds("INDEXLEDGER_SWEEP_SECONDS", 30)
FETCH_FOLDERS = [name.strip() for name in os.environ.get("INDEXLEDGER_FETCH_FOLDERS", "").split(",") if name.strip()]
ALLOWED_HOSTS = _list("INDEXLEDGER_HOSTS", "127.0.0.1,localhost,[::1]")
NAMED_HOSTS = [host for host in _list("INDEXLEDGER_HOSTS") if not host.startswith(("*", "."))]
SITE_URL = _site_url()
PUBLIC_ORIGIN = _public_origin()
if PUBLIC_ORIGIN:
    ALLOWED_HOSTS.append(re.sub(r"^https?://|:\d+$", "", PUBLIC_ORIGIN))
CSRF_TRUSTED_ORIGINS = _trusted_origins()
DATABASES = {"default": _database()}
REDIS_URL = redis_url()
JOB_WAIT_SECONDS = _count("INDEXLEDGER_JOB_WAIT_SECONDS", 2)

INSTALLED_APPS = [
    "unfold",
    "django.contrib.admin.apps.SimpleAdminConfig",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "axes",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "events",
    "indices",
    "calculations",
    "governance",
    "config",
    "django.contrib.auth",  # after governance, whose `changepassword` and `createsuperuser` record an event
]
MIDDLEWARE = [
    "config.middleware.failures.FailInTime",
    "config.middleware.addresses.answer_probes",
    "config.middleware.addresses.use_public_address",
    "django.middleware.security.SecurityMiddleware",
    "config.middleware.bodies.measure_body",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.middleware.http.ConditionalGetMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "governance.accounts.second_factor.RequireCode",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [PROJECT / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["events.toolkit.filters"],
        },
    }
]
ROOT_URLCONF = "config.urls"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TIME_ZONE = "UTC"
USE_I18N = False
DATE_FORMAT = "Y-m-d"
DATETIME_FORMAT = "Y-m-d H:i:s e"

# docs/deployment.md lists these. A form has a field for each of a client's indices, or each of a file's columns.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 50_000
DATA_UPLOAD_MAX_NUMBER_FILES = 20_000  # as in an archive
DATA_UPLOAD_MAX_MEMORY_SIZE = 32 * 10**6  # all but files; the largest batch of ticks is about 4 MB
UPLOAD_BYTES = 5 * 10**9  # the largest file is 4 GB
FILE_UPLOAD_HANDLERS = ["config.middleware.uploads.SharedFileHandler"]

STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True  # served from the packages, so there is no collectstatic step

LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
PASSWORD_RESET_TIMEOUT = 24 * 3600
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]

AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
# By name, not by address: colleagues share an address, and so does everyone behind a proxy.
AXES_LOCKOUT_PARAMETERS = ["username"]
SILENCED_SYSTEM_CHECKS = ["axes.W006"]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = dt.timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_VERBOSE = False
AXES_COOLOFF_MESSAGE = "Too many failed sign-ins. Try again in 15 minutes, or ask an administrator to unlock you."
REQUIRE_OTP = _flag("INDEXLEDGER_REQUIRE_OTP")
OTP_TOTP_ISSUER = "indexledger"
SESSION_COOKIE_AGE = 12 * 3600

QUORUM = _count("INDEXLEDGER_QUORUM", 2) if os.environ.get("INDEXLEDGER_QUORUM") else None  # else the recorded one
REQUESTS_A_MINUTE = _count("INDEXLEDGER_REQUESTS_A_MINUTE", 6000)

EMAIL_HOST = os.environ.get("INDEXLEDGER_SMTP_HOST", "")
EMAIL_PORT = _count("INDEXLEDGER_SMTP_PORT", 465 if _flag("INDEXLEDGER_SMTP_IMPLICIT_TLS") else 587)
EMAIL_HOST_USER = os.environ.get("INDEXLEDGER_SMTP_USER", "")
EMAIL_HOST_PASSWORD = os.environ.get("INDEXLEDGER_SMTP_PASSWORD", "")
if _flag("INDEXLEDGER_SMTP_PLAIN") and _flag("INDEXLEDGER_SMTP_IMPLICIT_TLS"):
    raise ImproperlyConfigured("Set INDEXLEDGER_SMTP_PLAIN or INDEXLEDGER_SMTP_IMPLICIT_TLS, not both.")
EMAIL_USE_SSL = _flag("INDEXLEDGER_SMTP_IMPLICIT_TLS") or (EMAIL_PORT == 465 and not _flag("INDEXLEDGER_SMTP_PLAIN"))
EMAIL_USE_TLS = not (EMAIL_USE_SSL or _flag("INDEXLEDGER_SMTP_PLAIN"))  # STARTTLS
EMAIL_TIMEOUT = _count("INDEXLEDGER_SMTP_TIMEOUT_SECONDS", 20)
EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend" if EMAIL_HOST else "governance.mail.FolderBackend"
DEFAULT_FROM_EMAIL = os.environ.get("INDEXLEDGER_MAIL_FROM", "indexledger@localhost")

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "governance.accounts.authentication.TokenAuthentication",
        "governance.accounts.authentication.TokenAsPassword",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["events.toolkit.permissions.HasRole"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["rest_framework.parsers.JSONParser"],
    "DEFAULT_THROTTLE_CLASSES": ["events.toolkit.throttle.PerToken"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "events.toolkit.route_errors.handle",
    "UNAUTHENTICATED_USER": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "indexledger",
    "VERSION": "1",
    "DESCRIPTION": "Send `Authorization: Token ...`. Decimals are strings. Lists also come as `?format=csv` or `xlsx`.",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
}

if _flag("INDEXLEDGER_HTTPS"):  # behind a proxy that ends TLS, and sets this header on every request
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = True
    SECURE_HSTS_PRELOAD = _flag("INDEXLEDGER_HSTS_PRELOAD")  # browsers take months to forget it
    if not SECURE_HSTS_PRELOAD:
        SILENCED_SYSTEM_CHECKS.append("security.W021")

_JSON_LOGS = _flag("INDEXLEDGER_JSON_LOGS")
LOGGING_CONFIG = "config.logs.configure"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "config.logs.JsonLines"}, "text": {}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json" if _JSON_LOGS else "text"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "governance": {"level": "INFO" if _JSON_LOGS else "WARNING"},
        "django": {"handlers": [], "level": "WARNING" if _JSON_LOGS else "ERROR"},
    },
}
