"""Run on a release: fills stores as its service would."""

from contextlib import closing

from tilecast.server.stores import open_store

from tests.release.programs.samples import CELLS, USERS
from tilecast_client import Client


def main(url, scratch, *locations):
    """Returns the document at each path. Planning needs kernels, so the SDK gets the plans from `url`."""
    with Client(url) as client:
        plans = {}
        for name, cell in CELLS.items():
            client.put_cell(scratch, cell)
            plans[name] = [client.plan_gop(scratch, gop, USERS) for gop in (7, 0)]
        client.delete_cell(scratch)
    documents = {}
    for location in locations:
        with closing(open_store(location)) as store:
            for name, cell in CELLS.items():
                store.put_cell(name, cell.model_dump_json().encode(), len(CELLS))
                documents[f"/v1/cells/{name}"] = cell.model_dump(mode="json")
                for plan in plans[name]:
                    stamp = store.get_cell(name).stamp
                    store.put_plan(name, stamp, plan.gop, plan.model_dump_json().encode(), 8)
                    documents[f"/v1/cells/{name}/gops/{plan.gop}"] = plan.model_dump(mode="json")
    return documents
