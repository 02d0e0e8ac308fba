"""The physical check: plain NumPy that has no code in common with the solvers.

In: a plan, or a schedule with its frame's input. Out: nothing, or a `CheckError` that names the fault. Start
with `plan` and `schedule`; the second calls `rows` or `blocks`. The service first tries the faster screens in
`compiled`, which the SDK's wheel leaves out.
"""

from tilecast.check.plan import check_plan
from tilecast.check.rows import PhysicalCheck
from tilecast.check.schedule import check_schedule

__all__ = ["PhysicalCheck", "check_plan", "check_schedule"]
