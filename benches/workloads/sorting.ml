(* See sorting.rk. Each sort has a comparison for its own type. *)
type person = {id: int; name: string; age: int; score: float}

let person round i =
  let h = (round * 20_000 + i + 1) * 48271 mod 2147483647 * 48271 mod 2147483647 in
  {id = i; name = "p" ^ string_of_int (h mod 9973); age = h / 7 mod 80; score = float (h mod 100_003) /. 8.0}

let rec quicksort : int list -> int list = function
  | [] -> []
  | pivot :: rest ->
    let smaller = List.filter (fun x -> x < pivot) rest in
    let others = List.filter (fun x -> x >= pivot) rest in
    quicksort smaller @ (pivot :: quicksort others)

let mix sum x = (sum * 31 + x) mod 1_000_000_007
let digest sum people = List.fold_left (fun sum p -> mix sum p.id) sum people

let by_age a b = if a.age <> b.age then Int.compare a.age b.age else Int.compare b.id a.id

let round sum r =
  let people = List.init 20_000 (person r) in
  let sum = digest sum (List.stable_sort (fun a b -> Float.compare a.score b.score) people) in
  let sum = digest sum (List.stable_sort (fun a b -> String.compare a.name b.name) people) in
  let sum = digest sum (List.stable_sort by_age people) in
  let points = List.map (fun p -> truncate p.score) people in
  List.fold_left mix (List.fold_left mix sum (List.sort Int.compare points)) (quicksort points)

let main n = List.init n Fun.id |> List.fold_left round 0

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
