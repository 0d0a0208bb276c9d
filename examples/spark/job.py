"""Runs a Rekind `map` and a `fold` over files of JSON Lines on Spark. README.md says how to submit it."""

import argparse
import shlex
import shutil
from pathlib import Path

from pyspark import SparkContext, SparkFiles

HERE = Path(__file__).resolve().parent

# JSON escapes this control character, so no result contains it.
MESSAGE_MARK = "\036"

# The shell script that a worker runs around Rekind. Its first line of input names the folder of the job's files.
# `rdd.pipe` leaves standard error in the worker's log, so after a failure the script also writes it as a last line of
# output, with MESSAGE_MARK in place of each line break.
WRAPPER = r"""
IFS= read -r folder
{ message=$({ cd "$folder" && "$@"; } 2>&1 >&3); status=$?; } 3>&1
[ -z "$message" ] || printf '%s\n' "$message" >&2
[ $status = 0 ] || printf '\n%s\n(exit status %s)' "$message" $status | tr '\n' '\036'
exit $status
"""


class RekindError(Exception):
    """Rekind failed on a partition. The text is its message."""


def rekind(events, *arguments):
    """Pipes each partition of an RDD of lines through one Rekind process, and returns the RDD of its results."""
    # `feed` and `check` run in the same task, and share its copy of this list.
    earlier_errors = []

    def feed(lines):
        # Only the worker knows where it has the job's files.
        yield SparkFiles.getRootDirectory()
        # `rdd.pipe` would wait forever if its input raised an exception, as that of a second `rekind` may.
        try:
            yield from lines
        except Exception as error:
            earlier_errors.append(error)

    def check(partition, lines):
        for line in lines:
            if MESSAGE_MARK in line:
                message = line[line.index(MESSAGE_MARK):].replace(MESSAGE_MARK, "\n")
                raise RekindError(f"in partition {partition}:{message}")
            yield line
        if earlier_errors:
            raise earlier_errors[0]

    # Spark already runs a task on each core.
    command = shlex.join(["sh", "-c", WRAPPER, "sh", "./rekind", *arguments, "--threads", "1"])
    return events.mapPartitions(feed).pipe(command, checkCode=True).mapPartitionsWithIndex(check)


def rekind_fold(events, *arguments):
    """Folds each partition to a state, and then merges the states in one task. Returns the RDD of the results."""
    # `collect` keeps the order of the partitions, which `merge` may depend on. A shuffle would not.
    states = rekind(events, "fold", *arguments, "--partial").collect()
    return rekind(events.context.parallelize(states, 1), "fold", *arguments, "--merge")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", help="the sales, as JSON Lines")
    parser.add_argument("--output", required=True, help="where to make the folders `enriched` and `totals`")
    parser.add_argument("--batch", default="daily", help="the name that each enriched sale gets")
    parser.add_argument("--rekind", default=shutil.which("rekind"), help="the workers' binary, named `rekind`")
    options = parser.parse_args()
    if options.rekind is None:
        parser.error("`rekind` is not on the PATH; give --rekind")

    with SparkContext(appName="rekind") as spark:
        for path in [options.rekind, HERE / "enrich.rk", HERE / "totals.rk"]:
            spark.addFile(str(path))
        # A union has the partitions of the files in the order in which they are given.
        sales = spark.union([spark.textFile(path) for path in options.files])
        enriched = rekind(sales, "map", "enrich.rk", "--arg", "batch", options.batch)
        rekind_fold(enriched, "totals.rk", "--flatten").saveAsTextFile(f"{options.output}/totals")
        enriched.saveAsTextFile(f"{options.output}/enriched")


if __name__ == "__main__":
    main()
