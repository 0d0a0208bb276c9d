//! The time of each stage of the compiler. Parsing and checking include the library.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use rekind_optimizer::Options;
use rekind_tests::stages::{self, Backend};

const PROGRAMS: [(&str, &str); 3] = [
    ("empty", "1 + 1"),
    ("pipeline", include_str!("../workloads/pipeline.rk")),
    ("lisp", include_str!("../workloads/lisp.rk")),
];

fn compiler(criterion: &mut Criterion) {
    for (name, source) in PROGRAMS {
        let parsed = stages::parse(source).expect("the program parses");
        let checked = parsed.check().expect("the program checks");
        let indexed = parsed.elaborate(&checked).expect("the program has a main");
        let lower = |optimize| rekind_tests::stages::lower(&indexed, Options { optimize, fuel: false });
        let counted = lower(true);

        let mut group = criterion.benchmark_group(format!("compile/{name}"));
        group.bench_function("parse", |bencher| bencher.iter(|| stages::parse(black_box(source))));
        group.bench_function("check", |bencher| bencher.iter(|| parsed.check()));
        group.bench_function("elaborate", |bencher| bencher.iter(|| parsed.elaborate(&checked)));
        group.bench_function("lower-O0", |bencher| bencher.iter(|| lower(false)));
        group.bench_function("lower", |bencher| bencher.iter(|| lower(true)));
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
    targets = compiler
}
criterion_main!(benches);
