"""Make the calls that `run_in_child` sends, and add the result of each to a file as a line of JSON."""

import json
import pickle
import sys

with open(sys.argv[1], "w", buffering=1) as answers:
    for call in pickle.load(sys.stdin.buffer):
        print(json.dumps(pickle.loads(call)()), file=answers)
