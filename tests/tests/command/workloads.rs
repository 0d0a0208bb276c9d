//! The benchmarks' programs, at their small sizes, give the checksums that their twins in other languages give.

use crate::harness::{files_in, on_every_engine, read_from_repository};

#[test]
fn every_workload_gives_its_checksum() {
    let table = read_from_repository("benches/workloads/workloads.tsv");
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|row| row.split('\t').collect()).collect();
    assert_eq!(rows.len(), files_in("benches/workloads", "rk").len());
    for row in rows {
        let [name, _group, size, checksum, ..] = row[..] else { panic!("a short row: {row:?}") };
        let outcome = on_every_engine(&["run", &format!("benches/workloads/{name}.rk"), size]);
        outcome.unwrap_or_else(|error| panic!("{name}: {error}")).prints(checksum);
    }
}
