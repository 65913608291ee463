import pytest

from harness.base.errors import InputError


def log(*times, objects=None):
    rows = zip(times, objects or ["loans"] * len(times), strict=True)
    return "time;subject;action;object\n" + "".join(f"{t};ann;read;{o}\n" for t, o in rows)


def problems(document):
    return [(problem["line"], problem["message"]) for problem in document["problems"]]


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("9", "10"),
        ("9.5e8", "1.7E9"),
        ("1701011012", "1701011012.5"),
        ("2024-01-31", "2024-02-01 00:00:00.001"),
        ("2024-01-01T12:00:00+05:00", "2024-01-01T08:00:00Z"),
        ("2024-01-01 12:00 +0500", "2024-01-01 08:00:00 UTC"),
        ("2024-01-01 9:00", "2024-01-01 10:00"),
        ("2024/1/31 23:00", "2024/2/1"),
        ("31.01.2024 23:00", "01.02.2024 01:00"),
        ("02.01.2024", "01.02.2024"),
        ("31/01/2024", "01/02/2024"),
        ("1/31/24 12:30 AM", "1/31/24 1:00 am"),
        ("1/31/2024 11:00 AM", "1/31/2024 12:00 PM"),
        ("31-Jan-24", "1-Feb-24"),
        ("January 31st, 2024", "Feb 1, 2024 9:00"),
        ("31/Jan/2024:23:00:00 +0000", "01/Feb/2024:01:00:00 +0000"),
        ("Wed, 31 Jan 2024 23:00:00 GMT", "Thu, 01 Feb 2024 01:00:00 GMT"),
        ("Wed Jan 31 23:00:00 2024", "Thu Feb  1 01:00:00 2024"),
        ("9:30", "10:00:01"),
    ],
)
def test_times_are_compared_by_what_they_mean(audit, earlier, later):
    forwards = audit(log(earlier, earlier, later, later))
    assert (forwards["clean"], forwards["warnings"]) == (True, [])
    backwards = audit(log(later, later, earlier))
    ((line, message),) = problems(backwards)
    assert (backwards["exit_code"], backwards["requests"], line) == (2, 3, 4)
    assert f"is before {later!r} on line 3" in message
    in_order = audit(log(later, earlier, objects=["loans", "merger"]), sort=True)
    (denied,) = in_order["denied"]
    assert (denied["line"], denied["blocked_by"]["line"], problems(in_order)) == (2, 3, [])


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("soon", "cannot read the time"),
        ("2024-02-30 10:00", "cannot read the time"),
        ("2024-02-01 25:00", "cannot read the time"),
        ("2024-02-01 10:00 EST", "cannot read the time"),
        ("", "has no time"),
        ("2024-02-01 10:00Z", "cannot be compared"),
        ("1706781600", "cannot be compared"),
        ("10:00", "cannot be compared"),
    ],
)
@pytest.mark.parametrize("sort", [False, True])
def test_a_row_with_a_bad_time_is_reported_and_still_replayed(audit, time, message, sort):
    times = ("2024-02-01 09:00", time, time, "2024-02-01 11:00")
    document = audit(log(*times, objects=["loans", "merger", "rates", "rates"]), sort=sort)
    assert [(line, message in text) for line, text in problems(document)] == [(3, True), (4, True)]
    assert [denied["line"] for denied in document["denied"]] == [3]


def test_a_log_with_its_newest_row_first_is_one_problem(audit):
    document = audit(log("4", "3", "3", "2", "1", "9", "8"))
    assert [line for line, _ in problems(document)] == [3, 8]
    assert "go on falling to '1'" in problems(document)[0][1]


def test_rows_with_no_time_are_a_problem_only_beside_others(audit):
    assert audit(log("", ""))["clean"]
    assert [line for line, _ in problems(audit(log("", "", "5")))] == [2]


def test_an_ambiguous_date_is_never_guessed(audit):
    either = audit(log("01/02/2024 09:00", "01/02/2024 10:00"))
    assert either["clean"]
    assert "cannot be told apart" in either["warnings"][0]
    for times in [("01/02/2024", "02/01/2024"), ("02/01/2024", "01/02/2024")]:
        ((_, message),) = problems(audit(log(*times)))
        assert "the order of the log depends on it" in message
        with pytest.raises(InputError, match="cannot be sorted"):
            audit(log(*times), sort=True)
    assert audit(log("02/01/2024", "01/02/2024"), time_format="%d/%m/%Y")["clean"]
    assert not audit(log("02/01/2024", "01/02/2024"), time_format="%m/%d/%Y")["clean"]


def test_a_later_date_settles_the_reading_of_the_earlier_ones(audit):
    assert audit(log("02/01/2024", "01/02/2024", "13/02/2024"))["clean"]
    ((line, message),) = problems(audit(log("02/01/2024", "01/02/2024", "02/13/2024")))
    assert (line, "is before" in message) == (3, True)
    assert not audit(log("13/01/2024", "01/14/2024"))["clean"]


def test_other_columns_of_time_are_found(audit):
    rows = "2,ann,read,loans\n1,ann,read,loans\n"
    assert not audit(f"Timestamp,subject,action,object\n{rows}")["clean"]
    assert audit(f"time,subject,action,object\n{rows}", columns={"time": ""})["clean"]
    split = (
        "date,time,subject,action,object\n2024-01-0{},23:00,ann,R,news\n2024-01-02,1:00,ann,R,news"
    )
    assert audit(split.format(1))["clean"]
    assert not audit(split.format(3))["clean"]


def test_a_date_is_joined_to_a_time_of_day_under_any_name(audit):
    rows = ";subject;action;object\n02.01.2024;08:00;ann;R;merger\n01.01.2024;09:00;ann;R;loans\n"
    for header, named in (("Date;Zeit", {}), ("Tag;Zeit", {"date": "Tag"})):
        columns = {"time": "Zeit", **named}
        assert [line for line, _ in problems(audit(header + rows, columns=columns))] == [3]
        assert audit(header + rows, columns=columns, sort=True)["denied"][0]["line"] == 2
    assert problems(audit(f"Date;Zeit{rows}", columns={"time": "Zeit", "date": ""})) == []


@pytest.mark.parametrize("name", ["EventTime", "Time (UTC)", "access_date"])
def test_a_column_of_times_that_is_not_read_gets_a_warning(audit, name):
    text = f"Title\n{name},updated,subject,action,object\n2,,ann,read,loans\n1,,ann,read,loans\n"
    (warning,) = audit(text)["warnings"]
    assert f":2: warning: {name!r} is not read" in warning
    assert audit(text, columns={"time": ""})["warnings"] == []
    assert audit(text.replace(name, "runtime"))["warnings"] == []


def test_a_sorted_log_keeps_ties_in_order_and_lists_denials_by_line(audit):
    objects = ["merger", "loans", "merger", "merger"]
    document = audit(log("3", "1", "1", "2", objects=objects), sort=True)
    assert [denied["line"] for denied in document["denied"]] == [2, 4, 5]
    assert (document["log"]["first_time"], document["log"]["last_time"]) == ("1", "3")
