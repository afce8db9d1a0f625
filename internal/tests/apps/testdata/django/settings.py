import os

SECRET_KEY = "only for tests"
INSTALLED_APPS = ["shop"]
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
DATABASES = {
    "default": {
        "ENGINE": "django.db.backends.postgresql",
        "NAME": "app",  # libpq's variables give the rest
        "TEST": {"TEMPLATE": os.environ.get("TEST_TEMPLATE")},
    }
}
