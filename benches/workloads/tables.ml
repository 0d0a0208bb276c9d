(* See tables.rk. The arrays are updated in place, by loops. *)
type item = {weight: int; value: int}

let sequence seed = Array.init 400 (fun i -> (i + seed) * 48271 mod 2147483647 * 48271 mod 2147483647 mod 4)

let edit_distance (a : int array) b =
  let width = Array.length b + 1 in
  let above = ref (Array.init width Fun.id) in
  for i = 0 to Array.length a - 1 do
    let row = Array.make width (i + 1) in
    for j = 1 to width - 1 do
      let change = if a.(i) = b.(j - 1) then 0 else 1 in
      row.(j) <- Int.min (!above.(j - 1) + change) (Int.min !above.(j) row.(j - 1) + 1)
    done;
    above := row
  done;
  !above.(width - 1)

let knapsack capacity items =
  let best = Array.make (capacity + 1) 0 in
  let take item =
    for room = capacity downto item.weight do
      best.(room) <- Int.max best.(room) (best.(room - item.weight) + item.value)
    done
  in
  List.iter take items;
  best.(capacity)

let primes limit =
  let sieve = Array.make limit true and count = ref 0 in
  let rec strike step i = if i < limit then (sieve.(i) <- false; strike step (i + step)) in
  for i = 2 to limit - 1 do
    if sieve.(i) then (incr count; strike i (i * i))
  done;
  !count

let round sum r =
  let items = List.init 80 (fun i -> {weight = (i * 37 + r) mod 90 + 5; value = (i * 53 + r) mod 200}) in
  (sum * 31 + edit_distance (sequence r) (sequence (r * 7 + 1000)) + knapsack 2000 items + primes (50_000 + r)) mod 1_000_000_007

let main n = List.init n Fun.id |> List.fold_left round 0

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
