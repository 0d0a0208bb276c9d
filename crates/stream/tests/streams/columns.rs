//! Tests of the columns of CSV that have no name, or a repeated one.

use rekind_stream::{InputFormat, OutputFormat};

use crate::harness::{Case, filter, flat_map, fold, map, map_rows};

fn csv_to_csv(case: Case) -> Case {
    case.reading(InputFormat::Csv)
}

#[test]
fn in_json_each_column_has_a_key_of_its_own() {
    for case in
        [map_rows("identity"), map_rows("fun r -> {r with b = r.b}"), map_rows("fun r -> (r : Dict String String)")]
    {
        case.run("a,b,a,a\n1,2,3,4\n").silently_wrote("{\"a\":\"1\",\"b\":\"2\",\"a_2\":\"3\",\"a_3\":\"4\"}\n");
        case.run("a,b,a,a_2\n1,2,3,4\n").silently_wrote("{\"a\":\"1\",\"b\":\"2\",\"a_3\":\"3\",\"a_2\":\"4\"}\n");
        case.run(",b,,\n1,2,3,\n").silently_wrote("{\"\":\"1\",\"b\":\"2\",\"_2\":\"3\"}\n");
    }
    map_rows("fun r -> r.a_2 + 1").run("a,a\n1,2\n").silently_wrote("3\n");
    map_rows("(.a)").run("a,a\n1,2\n").wrote("").reported("repeats the column `a`");
}

#[test]
fn in_csv_each_column_keeps_its_name() {
    let files = ["a,b,a\n1,2,3\n", "a,b,a,a_2\n1,2,3,4\n", "a,b,\n1,2,\n3,4,late\n", ",b,,\n1,2,,\n3,4,,5\n"];
    let all_rows = fold("{init = [], step = fun rows r -> r :: rows, finish = List.reverse}")
        .with_options(|options| options.flatten = true);
    let cases = [
        map("identity"),
        map("fun r -> {r with b = r.b}"),
        filter("fun r -> r.b > 0"),
        flat_map("fun r -> [r]"),
        all_rows,
    ];
    for case in cases.map(csv_to_csv) {
        for file in files {
            case.run(file).silently_wrote(file);
            case.writing(OutputFormat::Tsv).run(file).silently_wrote(&file.replace(',', "\t"));
        }
    }
    csv_to_csv(map("fun r -> {...r, c = 0}")).run("a,a,\n1,2,\n3,4,5\n").silently_wrote("a,a,,c\n1,2,,0\n3,4,5,0\n");
    csv_to_csv(map("fun r -> {a_2 = r.a_2}")).run("a,a\n1,2\n").silently_wrote("a_2\n2\n");
    csv_to_csv(map("identity"))
        .writing(OutputFormat::Table)
        .run_once("a,a,\nx,y,\nz,w,v\n")
        .silently_wrote("a  a\n-  -  -\nx  y\nz  w  v\n");
}

#[test]
fn a_delimiter_at_the_end_of_each_line_adds_no_number() {
    csv_to_csv(map("fun (m : Map String Int) -> List.sum (Map.values m)"))
        .run("a,b,\n1,2,\n")
        .silently_wrote("value\n3\n");
}

#[test]
fn later_files_put_such_columns_under_the_same_ones() {
    for case in [map("identity"), filter("fun r -> r.b > 0")].map(csv_to_csv) {
        case.run_files(&[b"a,b,a\n1,2,3\n", b"a,a,b\n4,6,5\n"]).silently_wrote("a,b,a\n1,2,3\n4,5,6\n");
        case.run_files(&[b"b,a,a,a_2\n1,2,3,4\n", b"b,a,a\n5,6,7\n"]).silently_wrote("b,a,a,a_2\n1,2,3,4\n5,6,7,\n");
        case.run_files(&[b"a,b,\n1,2,\n", b"b,a,\n4,3,x\n"]).silently_wrote("a,b,\n1,2,\n3,4,x\n");
        case.run_files(&[b"a,b\n1,2\n", b"a,b,\n3,4,\n5,6,x\n"])
            .wrote("a,b\n1,2\n3,4\n")
            .reported("in1:3: the key `\"\"`");
    }
}
