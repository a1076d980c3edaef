"""Long work for a page. If it outlasts the request, the page's address with `?job=ID` shows its progress, and then
runs the view again with the same form, this time with the result at hand."""

import time
from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar, cast

from django import forms
from django.conf import settings
from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect, QueryDict

from events.errors import Conflict, NotFound
from events.jobs import calls, running, store
from events.jobs.store import Job, Order
from events.progress import Stage
from events.tables.grants import role_of
from events.toolkit.panels import Button, Form, Link, Page, Progress

T = TypeVar("T")
Reply = Page | HttpResponseBase
JOB, DOWNLOAD, AGAIN = "job", "download", "start_again"
SLOW_START_SECONDS = 15


class Unfinished(Exception):
    """Leaves the view, for the job's own page."""

    def __init__(self, job: Job) -> None:
        self.job = job


def _url(request: HttpRequest, **more: str) -> str:
    """The page's own address, with no job in it but the one given."""
    query = request.GET.copy()
    for name in (JOB, DOWNLOAD):
        query.pop(name, None)
    query.update(more)
    return f"{request.path}?{query.urlencode()}"


def _user(request: HttpRequest) -> int:
    return cast(int, request.user.pk)


def is_resumed(request: HttpRequest) -> bool:
    """Whether the view is being run again to show a job's result. It must then change nothing."""
    return hasattr(request, "finished_job")


def _finished(request: HttpRequest, title: str, function: calls.Function, arguments: tuple[Any, ...]) -> Job:
    if is_resumed(request):
        job: Job = request.finished_job  # type: ignore[attr-defined]
        if store.find(job.user, job.id)[1].function != calls.name_of(function):
            raise Conflict("The facts have changed since this was started. Submit it again.")
        return job
    form = {name: values for name, values in request.POST.lists() if name != "csrfmiddlewaretoken"}
    call = calls.name_of(function), calls.written(function, arguments)
    order = Order(title, *call, role_of(request.user), _url(request), form if request.method == "POST" else None)
    job, deadline = running.start(_user(request), order), time.monotonic() + settings.JOB_WAIT_SECONDS
    while not (outcome := job.outcome()) and time.monotonic() < deadline:
        time.sleep(0.01)
    if outcome is None or outcome.failure:
        raise Unfinished(job)
    return job


def _result(job: Job, function: Callable[..., T]) -> T:
    outcome = job.outcome()
    if outcome is None:
        raise NotFound("This job has been cleared away.")
    return cast(T, calls.result_of(function, outcome))


def as_job(request: HttpRequest, title: str, function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, worked out elsewhere. A view calls this once, and changes nothing before it."""
    return _result(_finished(request, title, function, arguments), function)


def download_job(request: HttpRequest, title: str, name: str, write: Callable[..., None], *arguments: Any) -> Reply:
    """The file that `write` leaves at `running.own_file()`. After a wait it comes as a link, to end the progress."""
    job = _finished(request, title, write, arguments)
    _result(job, write)
    if is_resumed(request) and DOWNLOAD not in request.GET:
        link = Link(f"Download {name}", _url(request, job=job.id, download="1"))
        return Page(title, [], f"It is ready, and is kept for a day: {job.file.stat().st_size:,} bytes.", links=[link])
    kind = "application/jsonl" if name.endswith(".jsonl") else None
    return FileResponse(job.file.open("rb"), as_attachment=True, filename=name, content_type=kind)


def earlier_result(request: HttpRequest, function: Callable[..., T], *arguments: Any) -> T | None:
    """What this user's latest job of the same call gave. The caller judges whether it still holds."""
    call = calls.name_of(function), calls.written(function, arguments)
    for job, order in store.latest_of(_user(request)):
        if (order.function, order.arguments) == call and (outcome := job.outcome()) and outcome.result:
            return _result(job, function)
    return None


def _progress_page(request: HttpRequest, job: Job, order: Order, failure: str) -> Page:
    again = [Button("Start again", AGAIN, job.id)]
    if failure:
        return Page(order.title, [Form("", forms.Form(), again)], warnings=[f"This did not finish. {failure}"])
    is_taken = job.is_taken()
    stages = job.stages() or [Stage("Working" if is_taken else "Waiting for its turn")]
    note = f"Started {job.age():,.0f} s ago. You can leave this page, and come back to its address."
    panel = Progress("In progress", stages, note=note)
    if not is_taken and job.age() > SLOW_START_SECONDS:
        panel.warning, panel.again = "No worker has taken this yet: they are busy, or none is running.", again[0]
    return Page(order.title, [panel])


def _start_again(request: HttpRequest, job: Job, order: Order) -> HttpResponseBase:
    job.give_up("It was started again.")
    outcome = job.outcome()
    if outcome and outcome.failure:
        job = running.start(job.user, order)
    return to_its_page(request, job)


def _as_first_made(request: HttpRequest, job: Job, order: Order) -> HttpRequest:
    first: Any = copy(request)
    first.finished_job = job
    if order.form is not None:
        first.method, first.POST = "POST", QueryDict(mutable=True)
        for name, values in order.form.items():
            first.POST.setlist(name, values)
    return cast(HttpRequest, first)


def job_asked_for(request: HttpRequest) -> tuple[Job, Order] | None:
    """Only ever one of the user's own, at the address where it was started."""
    id = request.POST.get(AGAIN) if request.method == "POST" else request.GET.get(JOB)
    if not id:
        return None
    job, order = store.find(_user(request), id)
    if order.url != _url(request):
        raise NotFound("This job belongs to another page.")
    return job, order


def follow(request: HttpRequest, job: Job, order: Order, view: Callable[[HttpRequest], Reply]) -> Reply:
    if request.method == "POST":
        return _start_again(request, job, order)
    outcome = job.outcome()
    if outcome and "HX-Request" in request.headers:
        return HttpResponse(headers={"HX-Refresh": "true"})
    if outcome is None or outcome.failure:
        return _progress_page(request, job, order, outcome.failure if outcome else "")
    return view(_as_first_made(request, job, order))


def to_its_page(request: HttpRequest, job: Job) -> HttpResponseBase:
    return HttpResponseRedirect(_url(request, job=job.id))
