//! The throughput of each record operation, by engine and by width.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use rekind_benches::{Operation, RECORD_COUNT};
use rekind_optimizer::Options;
use rekind_runtime::Limits;
use rekind_runtime::host::{Form, Instance, Value};
use rekind_tests::stages::{self, Backend, MAIN_ENTRY};

/// The numbers of fields of the records.
const WIDTHS: [usize; 3] = [4, 16, 64];

/// The rounds in one call of `main`. With so many, making the records takes under a hundredth of the time.
const ROUNDS: i64 = 20_000;

/// A way to compile and run a program, with its name in the report.
struct Configuration {
    name: &'static str,
    backend: Backend,
    optimize: bool,
}

const CONFIGURATIONS: [Configuration; 4] = [
    Configuration { name: "vm-O0", backend: Backend::Vm, optimize: false },
    Configuration { name: "vm", backend: Backend::Vm, optimize: true },
    Configuration { name: "jit-O0", backend: Backend::Jit, optimize: false },
    Configuration { name: "jit", backend: Backend::Jit, optimize: true },
];

impl Configuration {
    /// Compiles a program, and makes an instance that is ready for calls of `main`.
    fn instantiate(&self, source: &str) -> Instance {
        let parsed = stages::parse(source).expect("the program parses");
        let checked = parsed.check().expect("the program is well typed");
        let indexed = parsed.elaborate(&checked).expect("the program has a `main`");
        let counted = stages::lower(&indexed, Options { optimize: self.optimize, fuel: false });
        let engine = self.backend.compile(&counted);
        Instance::new(engine, Limits::default()).expect("the program's constants fit the limits")
    }
}

/// Runs the program of an operation once, and checks its result.
fn run_and_check(instance: &mut Instance, operation: Operation) {
    let result = instance.call(MAIN_ENTRY, [Value::int(ROUNDS)]).expect("the program does not fail");
    let expected = operation.checksum(ROUNDS);
    assert!(matches!(instance.store().view(&result).form(), Form::Int(sum) if sum == expected));
}

fn bench_record_operations(criterion: &mut Criterion) {
    for operation in Operation::ALL {
        let mut group = criterion.benchmark_group(format!("{operation:?}").to_lowercase());
        group.throughput(Throughput::Elements(ROUNDS as u64 * RECORD_COUNT as u64));
        group.sampling_mode(SamplingMode::Flat);
        for configuration in &CONFIGURATIONS {
            for width in WIDTHS {
                let mut instance = configuration.instantiate(&operation.program(width));
                group.bench_function(BenchmarkId::new(configuration.name, width), |bencher| {
                    bencher.iter(|| run_and_check(&mut instance, operation));
                });
            }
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
    targets = bench_record_operations
}
criterion_main!(benches);
