"""Write the manifest of one analysis, once all its files are there."""

from pathlib import Path

from bns.present import layout
from bns.present.own_files import own_names
from bns.study.batch import plans
from bns.study.record import holdings
from bns.study.record.assembly import check_config, environments, file_entry, write_manifest
from bns.study.record.code_record import CODE, CodeRecord
from bns.study.record.ledger import Ledger
from bns.study.record.making import making
from bns.study.record.manifest import ENTRY
from bns.study.record.origin import in_brief
from bns.study.record.provenance import make_stamp
from bns.study.record.receipts import relative, within


def main(plan_file: str, folder: str) -> None:
    home, plan = Path(folder), plans.read(plan_file)
    ledger, section = Ledger(home.parent), plan["section"]
    stamp = make_stamp(home.name, section["config_hash"], section["seed"])
    sources = plan["sources"] | {file: [] for file in CodeRecord.of_this_run(home).module_copies}
    added_by_notebook = filter(ledger.exists, own_names(ledger, home.name))
    sources |= {relative(home.name, name): sources["report.html"] for name in added_by_notebook}
    _discard_unlisted_files(ledger, home.name, sources)
    with making(home, [*sources, *holdings.record_files(home)], stamp["config_hash"], step="seal") as job:
        files = {}
        for file in sources:
            name = within(home.name, file)
            files[file] = file_entry(home.parent, name, job.read[name], sources[file])
            if not file.startswith(("paths/", f"{CODE}/")):  # These outlive the config that first had them.
                check_config(home / file, files[file], stamp)
        contents = in_brief(job.read[within(home.name, plan["main_file"])].made_by) | {
            ENTRY: home.name,
            "configs": [{"file": section["config"], "text": plan["config_text"]}],
            **{kind: {home.name: section} if kind == plan["kind"] else {} for kind in plan["all_kinds"]},
            "environments": environments(job.read[within(home.name, file)] for file in sources),
        }
        write_manifest(home, stamp, contents, files)


def _discard_unlisted_files(ledger: Ledger, owner: str, listed: layout.Inputs) -> None:
    """Remove the figures and tables that an earlier version of bns or of the notebook made, and this one does not."""
    for name in ledger.names(owner):
        file = relative(owner, name)
        if file.startswith(("figures/", "tables/", f"{layout.OWN}/")) and file not in listed:
            ledger.discard(name)
