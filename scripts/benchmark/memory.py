"""Peak memory, and how it compares with what `beamfrac check` predicts."""

from collections.abc import Iterator

from .bench import (
    Bench,
    BenchmarkError,
    Case,
    Timed,
    execute,
    factor_bytes,
    random_crack,
    straight_crack,
)
from .table import Row, duration, megabytes, row

FIELDS = {"output.fields": "last"}


def memory(bench: Bench) -> Iterator[Row]:
    beams = bench.choose(40, 10)
    case = random_crack(2048, beams).but({"stop.beams": beams, **FIELDS})
    one, two = bench.grow(case), bench.grow(case.on(2))
    alone = (one.peak_bytes - factor_bytes(beams)) / 2048**2
    paired = (two.peak_bytes - factor_bytes(beams) / 2) / 2048**2
    work = "memory at 2048², `always`, with fields written, besides the factor"
    yield row(work, alone, "bytes a site", megabytes(one.peak_bytes))
    work = "the same on each of two ranks, against one"
    yield row(work, paired / alone, "×", megabytes(two.peak_bytes))
    yield prediction_row(bench, "the same on one rank", case, one)
    yield prediction_row(bench, "the same on two ranks", case.on(2), two)


def largest(bench: Bench) -> Iterator[Row]:
    side, beams = bench.choose((16_384, 2_001), (4_096, 501))
    case = straight_crack(side, beams).but({"solver.bulk": "never"})
    timed = bench.grow(case)
    if timed.run.stop != "beams" or len(set(timed.run.breaks["j"].tolist())) != 1:
        raise BenchmarkError(f"the crack did not grow straight to {beams} beams")
    work = f"a straight crack to {beams:,} beams on a {side:,}² torus, `never`"
    peak, detail = timed.peak_bytes / 1e9, f"whole process {duration(timed.process_seconds)}"
    yield row(work, peak, "GB", detail)
    yield prediction_row(bench, "the same", case, timed)


def prediction(bench: Bench) -> Iterator[Row]:
    def crack(side: int, beams: int, **settings: object) -> Case:
        return Case("eta-0", {"lattice.size": side, "stop.beams": beams, **settings})

    free = {"lattice.boundary": "free"}
    varied = {"stiffness.distribution": "lognormal", "stiffness.sigma": 0.5}
    cases = {
        "η = 0 at 250² to 1,000 beams": crack(250, 1000),
        "`permeable` at 512², free": crack(512, 20, model="permeable").but(free),
        "`permeable` at 1024² to 300 beams": crack(1024, 300, model="permeable"),
        "`tree` at 512² to 3,000 beams": crack(512, 3000).but({"solver.preconditioner": "tree"}),
        "varied stiffness at 512²": crack(512, 3).but(varied),
        "`laplacian` at 2048² to 500 beams": crack(2048, 500, model="laplacian"),
        '`tension` at 512², `candidates = "all"`': Case(
            "microcracks", {"lattice.size": 512, "stop.beams": 50}
        ),
    }
    for name, case in list(cases.items())[: bench.choose(len(cases), 3)]:
        yield prediction_row(bench, name, case, bench.grow(case))


def prediction_row(bench: Bench, name: str, case: Case, timed: Timed) -> Row:
    options = ["--porcelain", f"--ranks={case.ranks}"]
    lines = execute(bench.binary, "check", *bench.arguments(case), *options).stdout.splitlines()
    predicted = 1e6 * int(dict(line.split("=") for line in lines)["peak_megabytes"])
    detail = f"{megabytes(predicted)} for a peak of {megabytes(timed.peak_bytes)}"
    error = 100 * abs(predicted / timed.peak_bytes - 1)
    return row(f"error of `check`'s memory: {name}", error, "%", detail)
