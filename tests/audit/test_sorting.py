"""`--sort` reorders rows only on times that settle their order, or else says so."""

import pytest

from harness.base.errors import InputError

LEAK = ["ann,read,loans", "ann,write,merger"]
"""A leak in this order, and none in the other."""


def log(times, header="time", requests=LEAK):
    rows = zip(times, requests, strict=True)
    return f"{header},subject,action,object\n" + "".join(f"{t},{r}\n" for t, r in rows)


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("2024-03-04T09:00:00.000000100Z", "2024-03-04T09:00:00.000000200Z"),
        ("4 Mar 2024 09:00:00.0000001", "4 Mar 2024 09:00:00.0000002"),
        ("2024-03-04 10:30:20", "2024-03-04 10:30.5"),
        ("2024-03-04T10:20", "2024-03-04T10.5"),
        ("20240304T103020", "20240304T1030.5"),
        ("2016-12-31T23:59:59.9999999Z", "2016-12-31T23:59:60Z"),
        ("2016-12-31T23:59:60.5Z", "2017-01-01T00:00:00Z"),
        ("2017-01-01T00:59:60.1+01:00", "20161231T235960.2Z"),
        ("2024-03-04T23:59:59", "2024-03-04T24:00"),
        ("2024-03-04T24:00:00", "2024-03-05T00:00:01"),
        ("2024-064T09:00", "2024-W10-1T10:00"),
        ("2024-10-27T02:50+02:00", "2024-10-27T02:10+01:00"),
        ("2024-06-02 01:10", "2024-06-02 01:50"),
    ],
)
def test_times_are_read_exactly(audit, earlier, later):
    assert audit(log([earlier, later]))["problems"] == []
    backwards = log([later, earlier], requests=LEAK[::-1])
    assert "is before" in audit(backwards)["problems"][0]["message"]
    document = audit(backwards, sort=True)
    assert (len(document["leaks"]), document["problems"], document["warnings"]) == (1, [], [])


@pytest.mark.parametrize("time", ["2024-03-04T24:01", "2024-03-04T10:00:61", "2023-366", "10:30.5"])
def test_a_time_that_does_not_exist_is_a_problem(audit, time):
    assert "cannot read" in audit(log([time, time]))["problems"][0]["message"]


@pytest.mark.parametrize(
    ("header", "times", "message"),
    [
        ("event_date,time", ["2024-03-04,16:00", "2024-03-05,09:00"], "may hold the date"),
        ("Tag,time", ["04.03.2024,16:00", "05.03.2024,09:00"], "may hold the date"),
        ("x,time", ["Mon,16:00", "Tue,09:00"], "may hold the date"),
        ("date,timestamp", ["2024-03-04,16:00", "2024-03-05,09:00"], "may hold the date"),
        ("jour,time", ["20240304,1600", "20240305,900"], "may hold the date"),
        ("date,Uhr", ["2024-03-04,09:00", "2024-03-04,08:00"], "may hold the time of day"),
        ("time,z", ["2024-03-04 16:00,+09:00", "2024-03-04 09:00,-05:00"], "the time zone"),
        ("time,x", ["2024-03-04 11:00,AM", "2024-03-04 01:00,PM"], "'x' is not read"),
        ("time,nanos", ["1700000000,9", "1700000000,1"], "may hold the fraction"),
        ("time", ["20240304110000", "202403041200"], "different units"),
        ("time", ["2024-10-27 02:50", "2024-10-27 02:10"], "clocks went back"),
        ("time", ["2024-11-03 01:50", "2024-11-03 01:10"], "clocks went back"),
        ("time", ["23:50", "00:10"], "different days"),
        ("time", ["2024-03-04 09:00", "2024-03-04"], "no time of day"),
        ("time", ["1700000000000", "1700000001"], "different units"),
        ("time", ["999", '"1,000"'], "thousands"),
    ],
)
def test_a_partial_or_ambiguous_time_is_refused(audit, header, times, message):
    with pytest.raises(InputError, match=f"cannot be sorted: .*{message}"):
        audit(log(times, header), sort=True)


@pytest.mark.parametrize(
    ("time_format", "times", "period"),
    [
        ("%d/%M/%Y", ["31/01/2024", "01/02/2024"], "months"),
        ("%Y-%m-%d %H:%M %p", ["2024-03-04 11:00 AM", "2024-03-04 01:00 PM"], "half days"),
    ],
)
def test_a_format_that_drops_a_part_of_the_time_is_noticed(audit, time_format, times, period):
    with pytest.raises(InputError, match=f"may be of different {period}"):
        audit(log(times), sort=True, time_format=time_format)


@pytest.mark.parametrize(
    ("column", "cells", "options"),
    [
        ("ms", ["5", "77"], {}),
        ("role", ["PM", "Dev"], {}),
        ("amount", ["-1200", "50"], {}),
        ("user_timezone", ["UTC", "CET"], {"columns": {"date": ""}}),
    ],
)
def test_a_column_that_is_no_part_of_the_time_does_not_stop_a_sort(audit, column, cells, options):
    times = [f"2024-03-04 {hour}:00,{cell}" for hour, cell in zip((11, 10), cells, strict=True)]
    document = audit(log(times, f"time,{column}", LEAK[::-1]), sort=True, **options)
    assert (len(document["leaks"]), document["warnings"]) == (1, [])


def test_an_unreadable_time_at_the_end_of_a_reversed_log_is_a_problem(audit):
    text = log(["3", "2", "1", "soon"], requests=["bob,read,news"] * 4)
    assert [problem["line"] for problem in audit(text, sort=True)["problems"]] == [5]


def test_a_date_in_a_key_that_is_not_read_is_noticed(audit):
    row = '{"day": "%s", "time": "%s", "subject": "ann", "action": "read", "object": "loans"}\n'
    with pytest.raises(InputError, match="'day' is not read"):
        audit(row % ("4", "16:00") + row % ("5", "09:00"), sort=True)
    (warning,) = audit(row % ("5", "09:00") + row % ("4", "16:00"))["warnings"]
    assert "--column date=day" in warning


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (log(["16:00", "09:00"]), {}, "start again each day"),
        (log(["1.1.2024,16:00", "1.1.2024,09:00"], "day,time"), {}, "start again each day"),
        (log(["1,16:00", "2,09:00"], "day,time"), {"columns": {"date": ""}}, "each day"),
        (log(["Mar 5", "Mar 4"]), {"time_format": "%b %d"}, "start again each year"),
        (log(["2350", "0010"]), {}, "sorted as numbers"),
        (log(["31012024", "01022024"]), {}, "sorted as numbers"),
        (log(["31.01", "01.02"]), {}, "sorted as numbers"),
    ],
)
def test_times_that_may_lack_a_date_are_sorted_with_a_warning(audit, text, options, message):
    document = audit(text, sort=True, **options)
    assert (document["leaks"], message in document["warnings"][0]) == ([], True)


def test_a_repeated_hour_in_a_shuffled_log_gets_a_warning(audit):
    times = ["2024-10-27 02:50", "2024-10-28 09:00", "2024-10-26 09:00", "2024-10-27 02:10"]
    (warning,) = audit(log(times, requests=["bob,read,news"] * 4), sort=True)["warnings"]
    assert "clocks went back" in warning


@pytest.mark.parametrize(
    ("times", "leaks", "how"), [("3221", 1, "bottom up"), ("3224", 0, "top down")]
)
def test_ties_follow_the_direction_of_the_log_and_it_is_said(audit, times, leaks, how):
    requests = ["bob,read,news", *LEAK[::-1], "bob,read,news"]
    document = audit(log(times, requests=requests), sort=True)
    assert (len(document["leaks"]), how in document["warnings"][0]) == (leaks, True)


def test_an_option_that_matches_nothing_gets_a_warning(audit):
    text = "subject,action,object\nann,Login,\nann,read,loans\n"
    (warning,) = audit(text, ignore=("login", "logut"))["warnings"]
    assert "--ignore 'logut' matches no row" in warning
    (warning,) = audit(text, ignore=("login",), time_format="%Y")["warnings"]
    assert "--time-format has no effect" in warning
