"""The command `bns archive`, which writes a replication package."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from bns.archive.members import most_bytes, write_zip
from bns.archive.package import gather
from bns.cli.output_files import OutputFile
from bns.errors import InputError
from bns.files import free_bytes, synchronise
from bns.workflow.terminal.messages import size


def archive(options: Namespace) -> None:
    file = options.file
    if file.suffix.lower() != ".zip":
        raise InputError(f"a replication package is a zip file, so its name must end in .zip, unlike {file}")
    if file.is_file() and not options.force:
        raise InputError(f"{file} exists already. Give another name, or add --force to replace it.")
    output = OutputFile("archive", file, "replication package", options.force)
    output.check()
    package = gather(options.folder, with_data=options.with_data, with_files=options.with_file, allowed=options.allow)
    output = replace(output, inputs=[each.source for each in package.members if isinstance(each.source, Path)])
    output.check()
    needed, free = most_bytes(package.members), free_bytes(file)
    for note in package.notes:
        print(note)
    print(f"The package has {len(package.members):,} files, and takes {size(needed)} before compression.", flush=True)
    if needed > free:
        raise InputError(f"the disk of {file} has only {size(free)} free. Make room, or write to another disk.")
    if not options.dry_run:
        with output.writing() as written:
            write_zip(written, package.members, package.date)
            synchronise(written)
        print(f"Wrote {file}, of {size(file.stat().st_size)}. Read its README.md before you pass it on.")
