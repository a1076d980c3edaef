from django_otp.plugins.otp_totp.models import TOTPDevice

from tests.governance.accounts.conftest import NEW_PASSWORD, PASSWORD, signs_in, token_in, works

URL = "/admin/account/"


def test_staff_make_rotate_and_revoke_their_own_tokens(desk, member):
    first = token_in(desk.post(member, URL, do="issue"))
    assert (works(first), desk.types, desk.told) == (True, ["token.issued"], {member.user.email})
    second = token_in(desk.post(member, URL, do="rotate"))
    desk.post(desk.chief, URL, do=f"revoke-{second[:8]}")
    assert (works(first), works(second), second in member.get(URL).text) == (False, True, False)
    desk.post(member, URL, do=f"revoke-{second[:8]}")
    assert (works(second), desk.types) == (False, ["token.revoked"])


def test_a_new_address_takes_the_password_and_both_are_told(desk, member):
    desk.post(member, URL, do="email", email="new@example.invalid", password="wrong")
    assert desk.types == []
    desk.post(member, URL, do="email", email="new@example.invalid", password=PASSWORD)
    assert (desk.types, desk.told) == (["account.email_changed"], {member.user.email, "new@example.invalid"})


def test_a_change_of_password_is_recorded_and_keeps_the_session(desk, member):
    def change(old, new):
        return desk.post(member, "/admin/password_change/", old_password=old, new_password1=new, new_password2=new)

    for refused in (("wrong", NEW_PASSWORD), (PASSWORD, "short")):
        change(*refused)
        assert desk.types == []
    assert member.get(change(PASSWORD, NEW_PASSWORD).url).status_code == 200
    assert (desk.types, desk.told) == (["password.changed"], {member.user.email})
    assert signs_in(member.user.username, NEW_PASSWORD)


def test_replacing_the_second_factor_takes_the_password(desk, member):
    TOTPDevice.objects.create(user=member.user, confirmed=True)
    desk.post(member, URL, do="codes", password="wrong")
    assert TOTPDevice.objects.exists()
    assert desk.post(member, URL, do="codes", password=PASSWORD).url == "/admin/code/"
    assert (desk.types, TOTPDevice.objects.exists()) == (["second_factor.removed"], False)
