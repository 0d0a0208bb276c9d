//! Updates that are written before a read of the old object.

use super::copies_nothing;

#[test]
fn a_write_sinks_below_the_reads_of_the_old_array() {
    copies_nothing(
        r"let step (a, s) i = (Array.push i a, s + Array.at (Array.length a - 1) a)
let start _ = (Array.make 1 0, 0)",
    );
    copies_nothing(
        r"let rec go k a s = if k == 0 then Array.set 0 s a
  else go (k - 1) (Array.set k s a) ((s + Array.at (k - 1) a) % 100)
let step a i = go 4 a i
let start _ = Array.make 9 1",
    );
    copies_nothing(
        r"let step m i = match i % 3 with
  | 0 -> {m with stack = Array.set m.sp i m.stack, sp = m.sp + 1, acc = Array.at (m.sp - 1) m.stack}
  | 1 -> {m with stack = Array.set (m.sp - 2) (Array.at (m.sp - 1) m.stack + 1) m.stack, sp = m.sp - 1,
  acc = Array.at (m.sp - 2) m.stack}
  | _ -> m end
let start _ = {stack = Array.make 9 0, sp = 3, acc = 0}",
    );
    copies_nothing(
        r"let step (a, s) i = (Array.update (i % 9) (fun x -> x + i) a, s + Array.at (i % 4) a)
let start _ = (Array.make 9 0, 0)",
    );
    copies_nothing(
        r"let step (a, s) i = let b = Array.set (i % 9) i a in if i % 2 == 0 then (b, s + Array.at (i % 4) a)
  else (b, s + (Array.get i a ?? 0))
let start _ = (Array.make 9 0, 0)",
    );
    copies_nothing(
        r"let step a i = let b = Array.set (i % 9) i a in if Array.at (i % 4) a % 2 == 0 then b else a
let start _ = Array.make 9 0",
    );
}

#[test]
fn a_write_sinks_past_a_loop_over_the_old_array() {
    copies_nothing(
        r"let step (a, s) i = (Array.set (i % 9) i a, Array.fold (fun x y -> x + y) s a)
let start _ = (Array.make 9 0, 0)",
    );
    copies_nothing(
        r"let rec find x j a = if j == Array.length a then -1 else if Array.at j a == x then j else find x (j + 1) a
let step (a, s) i = (Array.set (i % 9) i a, find (i - 3) 0 a)
let start _ = (Array.make 9 0, 0)",
    );
}

#[test]
fn reads_rise_above_an_update_that_cannot_sink() {
    copies_nothing(
        r"let step (a, s) i = (a |> Array.update (i % 9) (fun x -> x + i)
  |> Array.update (i % 7) (fun x -> x - i), s + Array.at (i % 4) a)
let start _ = (Array.make 9 0, 0)",
    );
    copies_nothing(
        r"let step (a, s) i = (if i % 3 == 0 then Array.set (i % 9) i a
  else a, s + Array.at ((i + 1) % Array.length a) a)
let start _ = (Array.make 9 0, 0)",
    );
    copies_nothing(
        r"let step (a, s) i = (Int.fold (fun a j -> Array.set j i a) a 0 (i % 4),
  s + Array.at (i % 4) a + Array.length a)
let start _ = (Array.make 9 0, 0)",
    );
    copies_nothing(
        r"let step (a, s) i = (if i % 2 == 0 then Array.update (i % 9) (fun x -> x * 1.5) a
  else a, s + Array.at (i % 5) a)
let start _ = (Array.make 9 1.0, 0.0)",
    );
    copies_nothing(
        r"let step s i = {x = Array.update (i % 9) (fun v -> v + Array.at (i % 5) s.y % 7) s.x,
  y = Array.update (i % 7) (fun v -> v + Array.at (i % 3) s.x % 7) s.y}
let start _ = {x = Array.make 9 1, y = Array.make 9 2}",
    );
}

#[test]
fn the_old_rows_of_a_grid_are_read() {
    copies_nothing(
        r"let at y x g = Array.at x (Array.at y g)
let put y x v g = Array.set y (Array.set x v (Array.at y g)) g
let step (g, s) i = (put (i % 4) (i % 5) i g, s + at (i % 3) (i % 2) g)
let start _ = (Array.init 4 (Array.make 5), 0)",
    );
    copies_nothing(
        r"let at y x g = Array.at x (Array.at y g)
let put y x v g = Array.set y (Array.set x v (Array.at y g)) g
let step g i = g |> put (i % 4) 0 (at (i % 3) 1 g) |> put (i % 3) 1 (at (i % 4) 0 g)
let start _ = Array.init 4 (Array.make 5)",
    );
    copies_nothing(
        r"let step (a, s) i = let r = Array.at (i % 3) a in
  (Array.set (i % 3) {r with log = Array.push i r.log} a, s + Array.at 0 r.log + (Array.at (i % 2) a).n)
let start _ = (Array.init 3 (fun n -> {n, log = Array.make 1 0}), 0)",
    );
}

#[test]
fn the_old_text_is_read() {
    copies_nothing(
        r#"let step w i = {text = "\(w.text)ab", at = String.length w.text}
let start _ = {text = "abcdefghijk", at = 0}"#,
    );
    copies_nothing(
        r#"let step (t, s) i = (t ++ "ab", if String.ends_with "b" t then s + 1 else s)
let start _ = ("a", 0)"#,
    );
    copies_nothing(
        r#"let step (t, s) i = (if i % 2 == 0 then t ++ "ab" else t, s + String.length t)
let start _ = ("a", 0)"#,
    );
}

#[test]
fn the_old_table_is_read() {
    copies_nothing(
        r"let step (m, s) i = (Map.insert (i % 5) i m, s + (Map.get (i % 3) m ?? 0))
let start _ = (Map.empty, 0)",
    );
    copies_nothing(
        r"let step (m, s) i = let next = Map.insert (i % 7) i m in match Map.get (i % 7) m with
  | Some x -> (next, s + x) | None -> (next, s) end
let start _ = (Map.empty, 0)",
    );
    copies_nothing(
        r"let step (m, s) i = let a = Map.get 0 m ?? Array.make 1 0 in
  (Map.insert 0 (Array.push i a) m, s + Array.at 0 a)
let start _ = (Map.empty, 0)",
    );
    copies_nothing(
        r"let step (m, s) i = (Map.update (i % 7) (fun o -> (o ?? 0) + 1) m, Map.size m)
let start _ = (Map.empty, 0)",
    );
    copies_nothing(
        r"let bump k st = {st with m = Map.update k (fun o -> (o ?? 0) + 1) st.m}
let count k st = Map.get k st.m ?? 0
let step st i = {bump (i % 7) st with s = st.s + count ((i + 1) % 7) st}
let start _ = {m = Map.empty, s = 0}",
    );
}

#[test]
fn the_old_parts_of_a_record_are_read_after_a_call_that_updates_them() {
    copies_nothing(
        r"let rec work k s = if k == 0 then s else
  let s = work (k - 1) s in {s with heap = Array.set k (s.n * k) s.heap, n = s.n + 1}
let step (s, t) i = let next = work (i % 3) s in (next, t + Array.at (i % 4) s.heap + s.n)
let start _ = ({heap = Array.make 9 0, n = 0}, 0)",
    );
}
