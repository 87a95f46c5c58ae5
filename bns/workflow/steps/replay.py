"""Replay stored results for a run that is about to start. Each replay adds its outcome to a file, as a line of JSON."""

import json
import pickle
import sys

from bns.workflow.reuse.comparison import compare


def main(answers: str) -> None:
    with open(answers, "w", buffering=1) as lines:
        for replay in pickle.load(sys.stdin.buffer):
            print(json.dumps(compare(replay)), file=lines)


if __name__ == "__main__":
    main(*sys.argv[1:])
