import re

import pytest

from tests.support.ledger import closes

DAY = "2024-03-04"
VENDOR = f"Dag,Papper,Serie,Slut,Poster\n{DAY},A,EQ,1050,3\n{DAY},A,BL,900,1\n{DAY},B,BE,2000,4\n"
COLUMNS = ["date=Dag", "security=Papper", "close=Slut", "volume=Poster"]
READ = [f"{DAY},A,10.5,300", f"{DAY},B,20,400"]
FEED = """\
feed: nordic
files: "slut_*.csv"
column: {date: Dag, security: Papper, close: Slut, volume: Poster}
where: ["Serie=EQ,BE"]
scale: {close: 0.01, volume: 100}
"""


def test_options_together_and_repeated(take):
    options = [*(f"--column={one}" for one in COLUMNS), "--scale=close=0.01", "--scale=volume=100"]
    assert take(VENDOR, *options, "--where=Serie=eq,BE,BL", "--where=Serie!=BL").out == READ


@pytest.mark.parametrize(
    ("text", "options", "fact"),
    [
        (f"date,security,收盘\n{DAY},A,10", "--column close=收盘", "10,"),
        (f"date,security,close,mid\n{DAY},A,9,10", "--column close=mid", "10,"),
        (f"date,security,close,volume\n{DAY},A,10,5", "--column volume=", "10,"),
        (f"date,security,Close(EUR),Close(USD)\n{DAY},A,9,10", "--column close=Close(USD)", "10,"),
        ("security,close\nA,10", f"--set date={DAY}", "10,"),
        (f"date,close\n{DAY},10", "--set security=A", "10,"),
        (f"date,security,close\n{DAY},A,10\n,B,20", "--where date!=", "10,"),
        (f'date,security,close,s\n{DAY},A,10,="EQ"\n{DAY},B,20,X', "--where s=EQ", "10,"),
        (f"date,security,close,s\n{DAY},A,10,\uff25\uff31\n{DAY},B,20,X", "--where s=EQ", "10,"),
        (f"date,security,close\n{DAY},A,1000.01", "--scale close=0.01", "10.0001,"),
        (f"Dag,A\n{DAY},10", "--column date=Dag", "10,"),
        (f"date,A,state\n{DAY},10,final\n{DAY},9,early", "--where state=final", "10,"),
        (f"date,A\n{DAY},1000", "--scale close=0.01", "10,"),
    ],
)
def test_each_option_alone(take, text, options, fact):
    result = take(text + "\n", *options.split())
    assert result.out == [f"{DAY},A,{fact}"], result.err


@pytest.mark.parametrize(
    ("cell", "factor", "rate"), [("5", "0.01", "0.05"), ("5%", "0.01", "0.05"), ("5%", "-1", "-0.05")]
)
def test_a_scale_and_a_percent_sign(take, cell, factor, rate):
    assert take(f"date,name,rate\n{DAY},x,{cell}\n", f"--scale=rate={factor}", kind="rates").out[0].endswith(f",{rate}")


def test_attributes_are_renamed_and_given(take):
    options = "--kind=attributes", "--column=sector=Bransch", "--set=region=North"
    found = take(f"date,security,Bransch\n{DAY},A,Energy\n", *options, kind="attributes").out
    assert found == [f"{DAY},A,North,Energy"]
    assert "no column Bransch" in take(f"date,security,Other\n{DAY},A,x\n", *options).err


@pytest.mark.parametrize(
    ("text", "option", "words"),
    [
        (f"date,name,rate (%)\n{DAY},x,5", "--scale=rate=0.01", "scaled twice"),
        (f"date,security,close,CCY\n{DAY},A,5,GBP", "--set=currency=USD", "CCY is not read"),
        (f"date,security,close,s\n{DAY},A,5,EQ\n{DAY},B,5,EQ.", "--where=s=EQ", "line 3: 'EQ.' is not quite"),
        (f"date,security,close,s\n{DAY},A,5,EQ\n{DAY},B,5,#REF!", "--where=s=EQ", "line 3, column s: '#REF!'"),
        (VENDOR, "--column=close", "must look like close=PRC"),
        (VENDOR, "--column=clsoe=Slut", "Did you mean close?"),
        (VENDOR, "--scale=close=0", "other than 0"),
        (f"date,security,close\n{DAY},A,5", "--where=Serie=EQ", "not among its columns"),
        (f"date,security,close\n{DAY},A,5", "--scale=volume=100", "cannot be scaled"),
        (f"date,security,close\n{DAY},A,5", "--set=security=B", "it has the column security"),
        (VENDOR, "--feed=nordic", "no feed nordic"),
    ],
)
def test_an_option_that_does_not_fit_is_named(take, text, option, words):
    assert words in take(text + "\n", option).err


@pytest.mark.parametrize(
    ("text", "advice", "option"),
    [
        (f"date,security,Preis\n{DAY},A,5", "--column close=HEADING", "--column=close=Preis"),
        (f"date,close\n{DAY},5", "--security ID", "--security=A"),
        (f"date,close\n{DAY},5", "--column security=HEADING", "--set=security=A"),
        ("security,close\nA,5", "--set date=VALUE", f"--set=date={DAY}"),
        (f"date,security,close,volum\n{DAY},A,5,1", "--column volume=volum", "--column=volume=volum"),
        (f"date,security,close,volum\n{DAY},A,5,1", "if not, --column volume=", "--column=volume="),
        (f"date,security,Close(EUR),Close(USD)\n{DAY},A,9,10", "--column close=HEADING", "--column=close=Close(USD)"),
        (f"date,USD,CHF\n{DAY},1.1,0.9", "--base", "--base=eur"),
        ("date,security,close\n03/04/2024,A,5", "--date-order mdy", "--date-order=mdy"),
    ],
)
def test_the_advice_settles_the_refusal(take, text, advice, option):
    assert advice in take(text + "\n").err
    assert take(text + "\n", option).ok


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (f"date,security,Preis\n{DAY},A,5", "--kind=prices"),
        (f"date,security,Preis\n{DAY},A,5", "--column=close=Price"),
        (f"date,Preis\n{DAY},5", "--security=A"),
        (f"date,USD,Swiss franc\n{DAY},1.1,0.9", "--base=EUR --kind=fx"),
        (f"date;security;close\n{DAY};A;5,25", "--decimal=point"),
        ("date,security,close\n03/24/2024,A,5", "--date-order=dmy"),
        (b"date,security,close\n2024-03-04,\xe9,5", "--encoding=utf-8"),
    ],
)
def test_no_refusal_suggests_what_was_passed(take, content, option):
    result = take(content, *option.split())
    assert not result.ok
    assert [flag for flag in re.findall(r"--[a-z-]+", option) if flag in result.err] == []


@pytest.mark.parametrize(("name", "options"), [("SLUT_0304.csv", []), ("other.csv", ["--feed", "nordic"])])
def test_a_feed_by_pattern_or_by_name(take, name, options):
    assert take(FEED, name="nordic.yaml").ok
    assert take(VENDOR, *options, name=name).out == READ


def test_options_overrule_a_feed_and_add_to_its_conditions(take):
    take(FEED, name="nordic.yaml")
    assert take(VENDOR, "--scale=close=1", "--where=Papper=B", name="slut_1.csv").out == [f"{DAY},B,2000,400"]


def test_a_file_that_two_feeds_take(take):
    take(FEED, name="a.yaml")
    take(FEED.replace("nordic", "other"), name="b.yaml")
    assert "nordic or other: pass --feed" in take(VENDOR, name="slut_1.csv").err
    assert take(VENDOR, "--feed=other", name="slut_1.csv").out == READ


def test_a_feed_reopens_no_published_day(ledger, tmp_path):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    (tmp_path / "nordic.yaml").write_text(FEED)
    result = ledger.run("record", tmp_path / "nordic.yaml")
    assert "feeds: 1 new" in result.out
    assert "reopens" not in result.err
    assert "reopens" in ledger.correct(prices=closes(d05=(111, 50))).err


def test_a_feed_with_a_mistake_names_its_line(take):
    message = take("feed: x\nkind: prices\ncolumn: {clsoe: Slut}\n", name="x.yaml").err
    assert "line 3" in message
    assert message.endswith("Did you mean close?")


def test_the_api_takes_the_options(take, ledger, office):
    reply = office.upload("a.csv", VENDOR, column=COLUMNS, where=["Serie!=BL"], scale=["close=0.01", "volume=100"])
    assert reply.status_code == 201
    assert ledger.run("facts", "prices").out.splitlines()[1:] == READ
    assert office.upload("a.csv", "security,close\nC,5\n", set=f"date={DAY}").status_code == 201
    assert office.upload("a.csv", f"date,USD,EUR\n{DAY},1.1,1\n", base="eur").json()["counts"] == {"fx": {"new": 1}}


def test_the_api_takes_feeds_once_approved(take, office):
    proposal = office.upload("nordic.yaml", FEED).json()["proposal"]
    assert office.upload("slut_1.csv", VENDOR).status_code == 400
    office.vote(office.operations[1], proposal, "approve")
    assert office.upload(f"slut_{'0' * 70}.csv", VENDOR).json()["counts"] == {"prices": {"new": 2}}
    assert office.upload("a.csv", VENDOR, feed="nordic").json()["counts"] == {"prices": {"repeated": 2}}
