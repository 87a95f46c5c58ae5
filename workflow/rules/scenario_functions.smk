# The functions of the rules in scenarios.smk.

import sys


def point_of(wildcards):
    points = SCENARIOS[wildcards.scenario].points
    if wildcards.key not in points:  # A job on a cluster reads the config again.
        sys.exit("error: the config or the code changed during the run. Run the same command again.")
    return points[wildcards.key]


def point_as_json(wildcards):
    return point_of(wildcards).to_json()


def estimation_arguments(wildcards):
    """Return the estimate step's arguments, untracked. The key covers all of them that can change a value."""
    return untracked(point_as_json(wildcards), *SCENARIOS[wildcards.scenario].estimation_arguments)


def simulated_paths(wildcards):
    folder = "{scenario}/paths" if wildcards.route == "kept" else ".work/paths/{scenario}"
    key = SCENARIOS[wildcards.scenario].batching.paths_key(point_of(wildcards))
    return str(RESULTS / folder.format(scenario=wildcards.scenario) / key / f"{wildcards.span}.nc")


def batch_resources(step):
    def request(name):
        def amount(wildcards, attempt):
            point_of(wildcards)  # It checks the key.
            return SCENARIOS[wildcards.scenario].costs.batch_resources(step, wildcards, attempt)[name]

        return amount

    return {name: request(name) for name in ("runtime", "mem_mb", "disk_mb")}


def batches_to_aggregate(wildcards):
    jobs = analysis_of(wildcards)
    if pending := jobs.pending_round:
        checkpoints.check_precision.get(**pending)  # It raises, and Snakemake asks again once that round has ended.
    return jobs.batches(RUN.workers)
