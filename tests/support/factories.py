import factory
from django.contrib.auth.models import User
from rest_framework.test import APIClient

from events.log import Origin
from governance.accounts.tokens import issue_token
from governance.accounts.users import assign_role

TESTS = Origin("tests", "shell")


class UserFactory(factory.django.DjangoModelFactory):
    """UserFactory(role="client", indices=["T"]). The role is given as the product gives it: by an event."""

    class Meta:
        model = User

    username = factory.Sequence(lambda number: f"user-{number}")
    email = factory.LazyAttribute(lambda user: f"{user.username}@example.invalid")
    password = factory.django.Password("correct horse battery")

    @classmethod
    def _create(cls, model_class, role=None, indices=(), **fields):
        user = super()._create(model_class, **fields)
        assign_role(user, role, indices, TESTS)
        return user


def signed_in(role, **fields):
    """A test client with a session for the admin site and a token for the API."""
    user, client = UserFactory(role=role, **fields), APIClient()
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    client.credentials(HTTP_AUTHORIZATION=f"Token {issue_token(user, TESTS)}")
    client.user = user
    return client
