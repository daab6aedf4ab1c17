import pytest

from tools.faults.drill import Failed, NotPossibleHere, Plan
from tools.faults.drills import DRILLS
from tools.faults.outages import open_ledger
from tools.harness.processes import station


@pytest.mark.parametrize("name", DRILLS)
async def test_the_short_form_of_each_drill(name, tmp_path):
    try:
        await DRILLS[name](Plan(tmp_path, seed=1, is_short=True))
    except NotPossibleHere as reason:
        pytest.skip(str(reason))


async def test_the_audit_notices_a_loss(tmp_path):
    with station(tmp_path) as server:
        ledger = await open_ledger(server.port)
    next(tmp_path.glob("photos/*/*.jpg")).unlink()
    with pytest.raises(Failed, match="lacks its file"):
        ledger.audit(tmp_path)
    ledger.acknowledged["heartbeat"].add(999)
    with pytest.raises(Failed, match="1 acknowledged heartbeats are lost"):
        ledger.audit(tmp_path)
