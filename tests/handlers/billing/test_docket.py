from datetime import UTC, date, datetime

import pytest

from handlers.billing.contests import Docket, Procedure
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from schemas.capacity import CapacityContest
from schemas.capacity_results import CapacityContested

NOON = datetime(2026, 5, 4, 12, tzinfo=UTC)


class Office:
    def __init__(self, **procedure):
        usual = {"case": CapacityContested, "grounds": ("reason",), "if_blank": "no {}", "alarm": "owed"}
        texts = {"subject": lambda case: case.participant, "reminder": lambda case: "answer it"}
        self.out = Outbox("book")
        self.docket = Docket(Procedure(**usual | texts | procedure), self.out)

    def admit(self, id, reason="Short"):
        auction = {"from_zone": "RO", "to_zone": "RS", "day": date(2026, 5, 5)}
        contest = CapacityContest(id=id, participant="A", contact="", reason=reason, evidence="", **auction)
        self.docket.admit(contest, time_mark=NOON, answer=None)
        return self

    def answer(self, id, status="upheld"):
        return self.docket.close(self.docket.awaiting(f"RO-RS/2026-05-05/A/{id}", "no such"), status=status)

    @property
    def alarms(self):
        return [alarm.status for alarm in self.out.alarms.values()]


def test_a_contest_without_grounds_opens_no_case():
    office = Office()
    with pytest.raises(Rejected, match="invalid: no reason"):
        office.admit("c1", " ")
    with pytest.raises(Rejected, match="unknown_contest: no such"):
        office.answer("c1")
    assert not office.out.take().outputs


def test_a_shared_alarm_stands_until_its_last_case_is_answered():
    office = Office().admit("c1").admit("c2")
    office.answer("c1")
    assert office.alarms == ["active"]
    office.answer("c2")
    assert office.alarms == ["cleared"]


def test_with_a_term_for_the_answer_the_alarm_waits_for_it():
    office = Office(answer_by=lambda case: NOON).admit("c1")
    assert [follow_up.body.at for follow_up in office.out.take().follow_ups] == [NOON]
    office.docket.chase()
    assert office.alarms == []
    office.out.entry.mark = NOON
    office.docket.chase()
    assert office.alarms == ["active"]


def test_an_answer_is_replaced_only_where_it_is_not_final():
    open_to_change, final = Office(final=False).admit("c1"), Office().admit("c1")
    for office in (open_to_change, final):
        office.answer("c1")
    assert open_to_change.answer("c1", "dismissed").status == "dismissed"
    with pytest.raises(Rejected, match="already_decided: contest c1 was upheld already"):
        final.answer("c1", "dismissed")
