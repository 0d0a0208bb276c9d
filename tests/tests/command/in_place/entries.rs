//! Values that are read from a table or an array, updated, and written back.

use super::copies_nothing;

#[test]
fn a_value_is_got_updated_and_inserted() {
    copies_nothing(
        r#"let step m i = Map.insert (i % 2) ((Map.get (i % 2) m ?? "") ++ "abc") m
let start _ = Map.empty"#,
    );
    copies_nothing(
        r"let step m i = let v = match Map.get (i % 2) m with | Some a -> Array.push i a
  | None -> Array.make 1 i end in Map.insert (i % 2) v m
let start _ = Map.empty",
    );
    copies_nothing(
        r"let step m i = Map.insert (i % 2) ((Map.get (i % 2) m |> Option.map (Array.push i)) ?? Array.make 1 i) m
let start _ = Map.empty",
    );
    copies_nothing(
        r#"let step m i = match Map.get (i % 3) m with
  | Some t if String.length t < 100000 -> Map.insert (i % 3) (t ++ "abc") m | _ -> m end
let start _ = Map.from_list [(0, "a"), (1, "b")]"#,
    );
    copies_nothing(
        r#"let step m i = match Map.get (i % 2) m with | None -> fail "no \(i)"
  | Some a -> Map.insert (i % 2) (Array.update (i % 5) (fun x -> x + i) a) m end
let start _ = Map.from_list [(0, Array.make 5 0), (1, Array.make 5 0)]"#,
    );
    copies_nothing(
        r"let step s i = {s with m =
  Map.insert (i % 2) (Array.push i (Map.get (i % 2) s.m ?? Array.make 0 0)) s.m, n = s.n + Map.size s.m}
let start _ = {m = Map.empty, n = 0}",
    );
}

#[test]
fn the_steps_may_be_in_helper_functions() {
    copies_nothing(
        r"let find k m = Map.get k m ?? Array.make 0 0
let store k v m = Map.insert k v m
let step m i = m |> store (i % 2) (find (i % 2) m |> Array.push i) |> (fun m -> store 7 (find 7 m
  |> Array.push i) m)
let start _ = Map.empty",
    );
    copies_nothing(
        r"let adjust k f m = match Map.get k m with | Some a -> Map.insert k (f a) m
  | None -> Map.insert k (Array.make 1 0) m end
let fs = Array.from_list [Array.push 1, Array.push 2]
let step m i = adjust (i % 2) (Array.at (i % 2) fs) m
let start _ = Map.empty",
    );
    copies_nothing(
        r"let rec pushes n a = if n == 0 then a else pushes (n - 1) (Array.push n a)
let step m i = let a = pushes (i % 3) (Map.get 0 m ?? Array.make 0 0) in Map.insert 0 a m
let start _ = Map.empty",
    );
    copies_nothing(
        r#"let find id m = match Map.get id m with | Some a -> Ok a | None -> Err id end
let add id m = find id m |> Result.map (fun t -> Map.insert id (t ++ "abc") m)
let step m i = match add (i % 2) m with | Ok m -> m | Err _ -> Map.empty end
let start _ = Map.from_list [(0, "a"), (1, "b")]"#,
    );
}

#[test]
fn the_value_may_be_updated_in_a_loop_or_before_its_key_is_computed() {
    copies_nothing(
        r"let step m i = let a = Int.fold (fun a j -> Array.push (i + j) a) (Map.get 0 m ?? Array.make 0 0) 0 2 in
  Map.insert 0 a m
let start _ = Map.empty",
    );
    copies_nothing(
        r#"let step m i = let a = Array.push i (Map.get "k" m ?? Array.make 0 0) in Map.insert "k" a m
let start _ = Map.empty"#,
    );
}

#[test]
fn paths_may_differ_in_what_they_write() {
    copies_nothing(
        r"let step m i = let a = Array.push i (Map.get 0 m ?? Array.make 0 0) in if i % 3 == 0 then m
  else Map.insert 0 a m
let start _ = Map.empty",
    );
    copies_nothing(
        r"let step m i = let a = Array.push (i * i) (Map.get 0 m ?? Array.make 0 0) in
  if Array.length a % 3 == 0 then Map.insert 0 (Array.push 0 a) m else Map.insert 0 a m
let start _ = Map.empty",
    );
    copies_nothing(
        r"let step m i = let a = Array.push (i * i) (Map.get 0 m ?? Array.make 0 0) in
  if Array.length a > 100000 then Map.remove 0 m else Map.insert 0 a m
let start _ = Map.empty",
    );
    copies_nothing(
        r"let step m i = let a = Array.push i (Map.get 0 m ?? Array.make 0 0) in let m = Map.insert 0 a m in
  if i % 2 == 0 then Map.insert 0 (Array.push i a) m else m
let start _ = Map.empty",
    );
}

#[test]
fn get_may_be_followed_by_update() {
    copies_nothing(
        r"let step m i = let a = Map.get 0 m ?? Array.make 0 0 in Map.update 0 (fun _ -> Array.push i a) m
let start _ = Map.empty",
    );
    copies_nothing(
        r"let step m i = let a = Map.get 0 m ?? Array.make 0 0 in m
  |> Map.update 1 (fun o -> Array.push i (o ?? Array.make 0 0)) |> Map.insert 0 (Array.push i a)
let start _ = Map.empty",
    );
}

#[test]
fn two_entries_are_updated_at_once() {
    copies_nothing(
        r"let step m i = let (j, k) = (i % 2, i % 3 + 2) in
  let a = Array.push i (Map.get j m ?? Array.make 0 0) in
  let b = Array.push (i * i) (Map.get k m ?? Array.make 0 0) in m |> Map.insert j a |> Map.insert k b
let start _ = Map.empty",
    );
    copies_nothing(
        r"let rec pushes n a = if n == 0 then a else Array.push (n * n) (pushes (n - 1) a)
let step m i = let (j, k) = (i % 2, i % 3 + 2) in m
  |> Map.insert j (pushes (i % 3) (Map.get j m ?? Array.make 0 0))
  |> Map.insert k (pushes (i % 2) (Map.get k m ?? Array.make 0 0))
let start _ = Map.empty",
    );
    copies_nothing(
        r#"let step m i = (Map.get 0 m |> Option.and_then (fun a -> Map.get 1 m |> Option.map (fun b -> m
  |> Map.insert 0 (a ++ "abc") |> Map.insert 1 (b ++ "abc")))) ?? m
let start _ = Map.from_list [(0, "a"), (1, "b")]"#,
    );
}

#[test]
fn containers_may_be_nested() {
    copies_nothing(
        r"let step m i = let inner = Map.get (i % 2) m ?? Map.empty in
  Map.insert (i % 2) (Map.insert (i % 3) (Array.push i (Map.get (i % 3) inner ?? Array.make 0 0)) inner) m
let start _ = Map.empty",
    );
    copies_nothing(
        r"let step m i = match Map.get 0 m with | None -> m
  | Some g -> Map.insert 0 (Array.set (i % 3) (Array.set (i % 5) i (Array.at (i % 3) g)) g) m end
let start _ = Map.from_list [(0, Array.init 3 (Array.make 5))]",
    );
    copies_nothing(
        r"let step a i = let m = Array.at (i % 2) a in
  Array.set (i % 2) (Map.insert 0 (Array.push i (Map.get 0 m ?? Array.make 0 0)) m) a
let start _ = Array.make 2 Map.empty",
    );
    copies_nothing(
        r"let step c i = let p = Array.at (i % 2) c in let (x, y) = (Array.at 0 p, Array.at 1 p) in
  Array.set (i % 2) (p |> Array.set 0 (Array.push i x) |> Array.set 1 (Array.push i y)) c
let start _ = Array.init 2 (fun _ -> Array.init 3 (Array.make 5))",
    );
}

#[test]
fn several_elements_are_read_and_then_written() {
    copies_nothing(
        r"let step a i = let x = Array.push i (Array.at (i % 2) a) in
  let y = Array.push (i * i) (Array.at (i % 2 + 2) a) in a |> Array.set (i % 2) x |> Array.set (i % 2 + 2) y
let start _ = Array.init 4 (fun n -> Array.make n 0)",
    );
    copies_nothing(
        r"let step a i = let x = Array.at (i % 2) a in let y = Array.at (i % 2 + 2) a in a
  |> Array.set (i % 2 + 2) (Array.push i x) |> Array.set (i % 2) (Array.push i y)
let start _ = Array.init 4 (fun n -> Array.make n 0)",
    );
    copies_nothing(
        r"let rec pushes n a = if n == 0 then a else Array.push (n * n) (pushes (n - 1) a)
let step a i = a |> Array.set (i % 2) (pushes (i % 3) (Array.at (i % 2) a))
  |> Array.set (i % 2 + 2) (pushes (i % 2) (Array.at (i % 2 + 2) a))
let start _ = Array.init 4 (fun n -> Array.make n 0)",
    );
    copies_nothing(
        r"let step a i = let x = Array.at (i % 2) a in a |> Array.update (i % 2 + 2) (Array.push i)
  |> Array.set (i % 2) (Array.push i x)
let start _ = Array.init 4 (fun n -> Array.make n 0)",
    );
    copies_nothing(
        r"let step g i = let (p, q) = (Array.at (i % 2) g, Array.at (i % 2 + 2) g) in g
  |> Array.set (i % 2) (Array.set 0 (Array.at 1 q) p)
  |> Array.set (i % 2 + 2) (Array.set 1 (Array.at 0 p + i) q)
let start _ = Array.init 4 (Array.make 5)",
    );
}

#[test]
fn an_element_may_be_read_with_a_default_or_updated_with_other_objects() {
    copies_nothing(
        r"let step a i = Array.set (i % 2) (Array.push i (Array.get (i % 2) a ?? Array.make 0 0)) a
let start _ = Array.init 2 (fun n -> Array.make n 0)",
    );
    copies_nothing(
        r#"let step (a, t) i = (Array.set (i % 2) (Array.at (i % 2) a ++ t) a, if i == -1 then "" else t)
let start _ = (Array.make 2 "", "abc")"#,
    );
}
