from email import message_from_bytes, policy

from django.core.files.uploadedfile import SimpleUploadedFile

from tests.support.factories import signed_in


class Office:
    """The people of an installation, each with a session and a token."""

    def __init__(self, home):
        self.home = home
        self.operations = [signed_in("operations") for _ in range(2)]
        self.committee = [signed_in("committee") for _ in range(3)]
        self.auditor = signed_in("auditor")

    def proposals(self, status="open", **filters):
        return self.auditor.get("/api/v1/proposals/", {"status": status, **filters}).json()["results"]

    def vote(self, voter, proposal, choice, **more):
        return voter.post(f"/api/v1/proposals/{proposal}/votes/", {"choice": choice, **more}, format="json")

    def decide(self, choice, **filters):
        """Two members of the committee vote on the one open proposal."""
        [proposal] = self.proposals(**filters)
        for member in self.committee[1:]:
            reply = self.vote(member, proposal["id"], choice, reason="Discussed in private")
            assert reply.status_code == 201, reply.json()
        assert reply.json()["outcome"] == choice

    def upload(self, name, text, **options):
        file = SimpleUploadedFile(name, text.encode())
        return self.operations[0].post("/api/v1/imports/", {"file": file, **options}, format="multipart")

    def propose(self, person, url, **fields):
        """Fill in a form, preview it and confirm. Returns the preview's text and the proposal's id."""
        fields = {"reason": "A reason"} | fields
        preview = person.post(url, fields | {"do": "preview"})
        button = preview.context["page"].panels[-1].buttons[0]
        assert button.text == "Propose", preview.context["page"].panels[-1].form.errors
        reply = person.post(url, fields | {"do": button.value})
        return preview.text, int(reply.url.split("/")[-2])

    def mail(self):
        files = sorted((self.home / "mail").glob("*.eml"))
        return [message_from_bytes(file.read_bytes(), policy=policy.default) for file in files]
