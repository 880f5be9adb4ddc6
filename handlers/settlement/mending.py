"""An upheld contest or request opens the trades that it was about, however late (Order 127/2021, Art. 239-244)."""

from handlers.accounts.schedules.submissions import require_trades_only
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import require_brp
from handlers.register.history import Register
from handlers.register.standing import responsible_brp
from handlers.settlement.contests import Contests
from schemas.books import accounts_book
from schemas.calendar import floor, stamp
from schemas.schedules import ScheduleCorrection, UpheldCorrection


def pass_on_correction(correction: ScheduleCorrection, contests: Contests, register: Register, out: Outbox) -> None:
    """Both sides still have to send it. The contest is that of either, or of the BRP that answers for it."""
    interval, name = correction.start, correction.contest
    require_brp(register, correction.brp, interval)
    require_trades_only(correction)
    for other in correction.trades:
        sides = {
            party for code in (correction.brp, other) for party in (code, responsible_brp(register, code, interval))
        }
        upheld = [
            case for side in sorted(sides) if (case := contests.get(side, name or "")) and case.status == "upheld"
        ]
        if not upheld:
            raise Rejected(
                "unknown_contest", f"neither {correction.brp} nor {other} has an upheld contest {name} of that month"
            )
        if all(case.interval and floor(case.interval) != interval for case in upheld):
            raise Rejected("invalid", f"contest {name} is about another interval than {stamp(interval)}")
        # A contest's words cannot be held against the change, so an operator is shown it.
        detail = f"trades of {upheld[0].participant} are being corrected on the ground of its upheld contest {name}"
        out.raise_alarm("schedule_mended", upheld[0].key, floor(out.entry.mark), detail)
    out.send(accounts_book(interval), UpheldCorrection(as_of=out.entry.mark, correction=correction))
