//! The throughput of each record operation, by engine and by width.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use rekind_benches::{Operation, RECORDS};
use rekind_optimizer::Options;
use rekind_runtime::Limits;
use rekind_runtime::host::{Instance, Shape, Value};
use rekind_tests::stages::{self, Backend};

const WIDTHS: [usize; 3] = [4, 16, 64];
const ENGINES: [(&str, Backend, bool); 4] = [
    ("vm-O0", Backend::Vm, false),
    ("vm", Backend::Vm, true),
    ("jit-O0", Backend::Jit, false),
    ("jit", Backend::Jit, true),
];
/// Enough that making the records takes under a hundredth of the time.
const ROUNDS: i64 = 20_000;

fn instance(source: &str, backend: Backend, optimize: bool) -> Instance {
    let parsed = stages::parse(source).expect("the program parses");
    let indexed = parsed.check().and_then(|checked| parsed.elaborate(&checked)).expect("the program checks");
    let engine = backend.compile(&rekind_tests::stages::lower(&indexed, Options { optimize, fuel: false }));
    Instance::new(engine, Limits::default()).expect("the constants fit")
}

fn records(criterion: &mut Criterion) {
    for operation in Operation::ALL {
        let mut group = criterion.benchmark_group(format!("{operation:?}").to_lowercase());
        group.throughput(Throughput::Elements(ROUNDS as u64 * RECORDS as u64)).sampling_mode(SamplingMode::Flat);
        for ((name, backend, optimize), width) in ENGINES.into_iter().flat_map(|engine| WIDTHS.map(|it| (engine, it))) {
            let mut instance = instance(&operation.program(width), backend, optimize);
            group.bench_function(BenchmarkId::new(name, width), |bencher| {
                bencher.iter(|| {
                    let result = instance.call(1, [Value::int(ROUNDS)]).expect("the program runs");
                    let is_right = |sum| sum == operation.checksum(ROUNDS);
                    assert!(matches!(instance.store().view(&result).shape(), Shape::Int(sum) if is_right(sum)));
                });
            });
        }
        group.finish();
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(1500));
    targets = records
}
criterion_main!(benches);
