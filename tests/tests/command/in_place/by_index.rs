//! Records that are edited by index, because they are wide or because their indices are passed at run time.

use super::{copies_nothing, copies_nothing_on};
use crate::harness::COMPILED_ENGINES;

#[test]
fn a_field_is_read_by_a_pattern() {
    copies_nothing_on(
        r"let step ({a, b, n, ...} as s) i = {s with a = Array.set 0 i a, b = Array.set 1 n b, n = n + 1}
let start _ = {a = Array.make 9 0, b = Array.make 9 0, n = 0, WIDE}",
        &COMPILED_ENGINES,
    );
    copies_nothing_on(
        r"let step ({inner = {a, ...} as inner, ...} as s) i = {s with inner = {inner with a = Array.set 0 i a}}
let start _ = {inner = {a = Array.make 9 0, z = 1, WIDE}, n = 0, WIDE}",
        &COMPILED_ENGINES,
    );
    copies_nothing_on(
        r"let step s i = match s with | {mode = 0, a, ...} -> {s with a = Array.set 0 i a, mode = 1}
  | {a, ...} -> {s with a = Array.push i a, mode = 0} end
let start _ = {a = Array.make 9 0, mode = 0, WIDE}",
        &COMPILED_ENGINES,
    );
}

#[test]
fn a_field_is_overwritten_on_some_paths_only() {
    copies_nothing_on(
        r"let step ({a, n, ...} as s) i = if Array.at 0 a > i + n then s else {s with a = Array.set 0 i a}
let start _ = {a = Array.make 9 0, n = 0, WIDE}",
        &COMPILED_ENGINES,
    );
    copies_nothing_on(
        r"let step s i = let a = s.a in let s = if i % 2 == 0 then {s with n = i} else s in
  {s with a = Array.set 0 i a}
let start _ = {a = Array.make 9 0, n = 0, WIDE}",
        &COMPILED_ENGINES,
    );
}

#[test]
fn a_field_is_updated_twice() {
    copies_nothing_on(
        r"let push x s = {s with a = Array.push x s.a}
let step s i = s |> push i |> push (i + 1)
let start _ = {a = Array.make 9 0, n = 0, WIDE}",
        &COMPILED_ENGINES,
    );
    copies_nothing_on(
        r"let push x s = {s with inner.a = Array.push x s.inner.a, inner.n = s.inner.n + 1}
let step s i = let s = push i s in if s.inner.n % 2 == 0 then push (i + 1) s else s
let start _ = {inner = {a = Array.make 9 0, n = 0, WIDE}, WIDE}",
        &COMPILED_ENGINES,
    );
    copies_nothing_on(
        r"let push x s = {s with inner.a = Array.push x s.inner.a, inner.n = s.inner.n + 1}
let step s i = if Array.length s.inner.a % 5 == 7 then s else push i s |> push i
let start _ = {inner = {a = Array.make 9 0, n = 0}, WIDE}",
        &COMPILED_ENGINES,
    );
    copies_nothing_on(
        r"let step s i = {s with inner.a = Array.set 0 i s.inner.a, inner.z = s.inner.z + 1, n = s.inner.z}
let start _ = {inner = {a = Array.make 9 0, z = 1, WIDE}, n = 0, WIDE}",
        &COMPILED_ENGINES,
    );
}

#[test]
fn the_old_record_is_read_later() {
    copies_nothing(
        r"let step s i = {s with a = Array.set 0 i s.a, b = Array.set 1 i s.b,
  n = s.n + Array.at 1 s.a + Array.length s.b}
let start _ = {a = Array.make 9 0, b = Array.make 9 0, n = 0, WIDE}",
    );
    copies_nothing(
        r"let step (s, t) i = ({s with a = Array.set 0 i s.a}, t + s.n + Array.at 0 s.a)
let start _ = ({a = Array.make 9 0, n = 0, WIDE}, 0)",
    );
}

#[test]
fn wide_records_and_containers_are_nested() {
    copies_nothing(
        r#"let step s i = match Map.get (i % 2) s.m with | None -> s
  | Some t -> {s with m = Map.insert (i % 2) (t ++ "abc") s.m} end
let start _ = {m = Map.from_list [(0, "a")], n = 0, WIDE}"#,
    );
    copies_nothing(
        r"let step m i = match Map.get 0 m with | Some r -> Map.insert 0 {r with a = Array.set 0 i r.a} m
  | None -> m end
let start _ = Map.from_list [(0, {a = Array.make 9 0, n = 0, WIDE})]",
    );
    copies_nothing(
        r"let step xs i = let (r, q) = (Array.at (i % 2) xs, Array.at (1 - i % 2) xs) in xs
  |> Array.set (i % 2) {r with a = Array.set 0 i r.a}
  |> Array.set (1 - i % 2) {q with a = Array.set 1 i q.a}
let start _ = Array.init 2 (fun n -> {a = Array.make 9 0, n, WIDE})",
    );
}
