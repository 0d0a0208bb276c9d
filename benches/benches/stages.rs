//! The time of each stage of the compiler. Parsing and checking include the standard library.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use rekind_optimizer::Options;
use rekind_tests::stages::{self, Backend};

/// The programs to compile, each as its name in the report and its source.
const PROGRAMS: [(&str, &str); 3] = [
    ("empty", "1 + 1"),
    ("pipeline", include_str!("../workloads/pipeline.rk")),
    ("lisp", include_str!("../workloads/lisp.rk")),
];

const UNOPTIMIZED: Options = Options { optimize: false, fuel: false };
const OPTIMIZED: Options = Options { optimize: true, fuel: false };

/// Times each stage alone, on the output of the stage before it.
fn bench_stages(criterion: &mut Criterion) {
    for (name, source) in PROGRAMS {
        let parsed = stages::parse(source).expect("the program parses");
        let checked = parsed.check().expect("the program is well typed");
        let indexed = parsed.elaborate(&checked).expect("the program has a `main`");
        let counted = stages::lower(&indexed, OPTIMIZED);

        let mut group = criterion.benchmark_group(format!("compile/{name}"));
        group.bench_function("parse", |bencher| bencher.iter(|| stages::parse(black_box(source))));
        group.bench_function("check", |bencher| bencher.iter(|| parsed.check()));
        group.bench_function("elaborate", |bencher| bencher.iter(|| parsed.elaborate(&checked)));
        group.bench_function("lower-O0", |bencher| bencher.iter(|| stages::lower(&indexed, UNOPTIMIZED)));
        group.bench_function("lower", |bencher| bencher.iter(|| stages::lower(&indexed, OPTIMIZED)));
        group.bench_function("bytecode", |bencher| bencher.iter(|| Backend::Vm.compile(&counted)));
        group.bench_function("native", |bencher| bencher.iter(|| Backend::Jit.compile(&counted)));
        group.finish();
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    targets = bench_stages
}
criterion_main!(benches);
